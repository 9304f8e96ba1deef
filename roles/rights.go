// Package roles turns roles into rights.
//
// A district's people have whatever roles its identity provider asserts, and the realm's
// [Groups] say which rights follow. Hosted accounts have [Admin] roles, whose rights are fixed.
// The two never mix: no group can grant an administrative right.
//
// This package only maps roles to rights. Package internal/core/access decides who may use which app.
package roles

// Right is the smallest unit of access. Beside those below, a realm may make up its own.
type Right string

// Data rights.
const (
	ReadPublic         Right = "READ_PUBLIC"
	ReadGeneral        Right = "READ_GENERAL"
	WriteGeneral       Right = "WRITE_GENERAL"
	ReadRestricted     Right = "READ_RESTRICTED"
	WriteRestricted    Right = "WRITE_RESTRICTED"
	AggregateRead      Right = "AGGREGATE_READ"
	AggregateWrite     Right = "AGGREGATE_WRITE"
	ReadStudentGeneral Right = "READ_STUDENT_GENERAL"
)

// Administrative rights.
const (
	AdminAccess          Right = "ADMIN_ACCESS"
	RegisterApps         Right = "SLC_APP_APPROVE"
	ApproveApps          Right = "EDORG_APP_AUTHZ"
	ApproveDelegatedApps Right = "EDORG_DELEGATE"
	DevelopApps          Right = "DEV_APP_CRUD"
	ManageOperators      Right = "CRUD_SLC_OPERATOR"
	ManageStateAdmins    Right = "CRUD_SEA_ADMIN"
	ManageDistrictAdmins Right = "CRUD_LEA_ADMIN"
	ManageSandbox        Right = "CRUD_SANDBOX_ADMIN"
	ManageRealms         Right = "CRUD_REALM"
	ManageRoleGroups     Right = "CRUD_ROLE"
	ViewAudit            Right = "SECURITY_EVENT_VIEW"
	IngestData           Right = "INGEST_DATA"
)

// DataRights lists the data rights.
func DataRights() []Right {
	return []Right{ReadPublic, AggregateRead, ReadGeneral, ReadRestricted, WriteGeneral, WriteRestricted, AggregateWrite, ReadStudentGeneral}
}
