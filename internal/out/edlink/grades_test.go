package edlink_test

import (
	"net/http"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testdialect"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

func TestGradeLevelsHaveTheStandardCodes(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	s.Import(testgate.Files{"users.csv": "sourcedId,status,role,orgSourcedIds,givenName,familyName,grades\nnew,active,student,elm,Eve,Ash,\"TK,0,13,PS,UG,P1\"\n"})
	type person struct {
		Grades []string `json:"grade_levels"`
	}
	reply := s.Bearing(s.EdlinkIntegration(), testdialect.UUIDs("GET /api/v2/graph/people/<student new>"))
	must.Equal(t, "status", reply.Status, http.StatusOK)
	must.Equal(t, "grades", testgate.Decode[testdialect.EdlinkEnvelope[person]](reply).Data.Grades, []string{"TK", "KG", "13", "PS", "UG"})
}
