package sli_test

import (
	"encoding/json"
	"net/http"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testdialect"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

func TestASessionIsCheckedAndEndedForAllApps(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	b := s.Browser()
	token := s.SLIToken(b)
	other := s.Redeem(testgate.Gradebook, s.Code(testgate.Gradebook, b.Get(s.Link(testgate.Gradebook)))).OK().AccessToken
	s.Bearing(token, "GET /api/rest/system/session/check").Is(http.StatusOK, testdialect.IDs(`{
		"authenticated": true, "user_id": "nguyen@west", "external_id": "nguyen", "full_name": "Thea nguyen", "email": "nguyen@school.example",
		"realm": "maple", "tenantId": "west", "edOrg": "maple", "edOrgId": "<org maple>", "sliRoles": ["Educator"], "granted_authorities": ["Teacher"],
		"rights": ["AGGREGATE_READ", "READ_GENERAL", "READ_PUBLIC"], "isAdminUser": false}`))
	s.Bearing(token, "GET /api/rest/system/session/logout").Is(http.StatusOK, `{"logout": true, "msg": "*"}`)
	for _, dead := range []string{token, other, ""} {
		s.Bearing(dead, "GET /api/rest/system/session/check").Is(http.StatusOK, `{"authenticated": false, "redirect_user": "https://sso.example/api/oauth/authorize"}`)
	}
	s.Bearing(token, "GET /api/rest/v1/students").Is(http.StatusUnauthorized, `{"type": "Unauthorized", "message": "*", "code": 401, "cause": "*", "reference": "*"}`)
}

func TestAnInstalledAppIsShownACodeThatWorksOnce(t *testing.T) {
	t.Parallel()
	s, desktop := testdialect.Start(t), testgate.App{ID: "desktop"}
	var shown struct {
		Code  string `json:"authorization_code"`
		State string `json:"state"`
	}
	must.OK(t, json.Unmarshal([]byte(s.SLILogin(s.Browser(), desktop).Body), &shown))
	must.Equal(t, "state", shown.State, "s")
	s.SLIRedeem(desktop, shown.Code).Is(http.StatusOK, `{"access_token": "*"}`)
	s.SLIRedeem(desktop, shown.Code).Is(http.StatusBadRequest, `{"type": "Bad Request", "message": "*", "code": 400, "cause": "*", "reference": "*"}`)
}
