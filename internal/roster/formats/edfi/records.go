package edfi

import (
	"cmp"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

func (r *record) organization() roster.Entry {
	kind, categories := orgs.District, strings.Join(r.child("OrganizationCategories").texts(), ",")
	switch {
	case r.name == "StateEducationAgency" || (r.name == "EducationOrganization" && strings.Contains(categories, "State Education Agency")):
		kind = orgs.State
	case r.name == "EducationServiceCenter" && r.x.version > version1:
		kind = orgs.State // it stands above districts
	case r.name == "School" || (r.name == "EducationOrganization" && !strings.Contains(categories, "Agency") && strings.Contains(categories, "School")):
		kind = orgs.School
	}
	above := r.child("ParentEducationAgencyReference", "LocalEducationAgencyReference")
	if r.x.version > version1 {
		above = cmp.Or(above, r.child("EducationServiceCenterReference"))
	}
	parent := cmp.Or(above, r.child("StateEducationAgencyReference")).value("StateOrganizationId")
	e := roster.NewOrganization(orgs.Ref{Tenant: r.tenant, ID: r.key("StateOrganizationId")}, kind, r.key("NameOfInstitution"), parent)
	e.Grades = r.grades(r.child("GradesOffered").texts()...)
	return e
}

func (r *record) term() roster.Entry {
	owner, school := r.owner()
	name := r.key("SessionName")
	return roster.Entry{
		ID: r.sessionID(school, r.node), Kind: roster.Term, Organization: owner, Begins: r.date("BeginDate"), Ends: r.date("EndDate"),
		Facts: roster.Facts{SourceID: name, Name: name, Type: r.childText("Term")},
	}
}

func (r *record) course() roster.Entry {
	owner, school := r.owner()
	code := r.child("CourseCode").value("ID", "CourseCode")
	key := r.need("UniqueCourseId", cmp.Or(r.childText("UniqueCourseId"), code))
	if r.x.version > version1 {
		code = key
	}
	return roster.Entry{ID: r.id("course", school, key), Kind: roster.Course, Organization: owner, Facts: roster.Facts{SourceID: key, Name: r.key("CourseTitle"), Code: code}}
}

func (r *record) offering() roster.Entry {
	owner, school := r.owner()
	code := r.key("LocalCourseCode")
	term := r.referredSession(r.child("SessionReference"))
	course, courseKey := r.within("course", r.child("CourseReference"), "UniqueCourseId", "ID")
	r.labels.Target = roster.Label{What: "course", Key: courseKey}
	return roster.Entry{
		ID: r.id("courseOffering", code, school, string(term)), Kind: roster.Offering, Organization: owner, Target: course,
		Facts: roster.Facts{SourceID: code, Name: r.childText("LocalCourseTitle"), Terms: []roster.ID{term}},
	}
}

func (r *record) class() roster.Entry {
	code, offering := r.key("UniqueSectionCode"), r.child("CourseOfferingReference")
	e := roster.Entry{Kind: roster.Class, OwnDates: true, Facts: roster.Facts{SourceID: code, Name: code}}
	if r.x.version == version1 {
		var school string
		e.Organization, school = r.owner()
		e.ID = r.id("section", school, code)
		if reference := r.child("SessionReference"); reference != nil {
			e.Terms = []roster.ID{r.referredSession(reference)}
		}
	} else {
		offeringID, session := r.referredOffering(offering)
		e.Organization, _ = r.place(offering)
		e.ID, e.Name, e.Terms = r.sectionID(offeringID, code), cmp.Or(r.childText("SectionName"), code), []roster.ID{session}
	}
	// An export of the roster alone may leave the schedule out.
	if offering.value("SessionName") != "" && offering.value("StateOrganizationId") != "" {
		e.Target, _ = r.referredOffering(offering)
		e.TargetIfAny = true
		roster.Set(r.fields, "courseOfferingId", r.x.w.PublicID(e.Target))
	}
	return e
}

func (r *record) program() roster.Entry {
	e := roster.Entry{Kind: roster.Program, Facts: roster.Facts{Name: r.childText("ProgramName"), Type: r.childText("ProgramType")}}
	e.ID, e.SourceID = r.programID(r.node)
	if r.x.version > version1 {
		e.Organization, _ = r.owner()
	}
	return e
}

func (r *record) cohort() roster.Entry {
	owner, place := r.owner()
	key := r.key("CohortIdentifier")
	var programs []roster.ID
	for _, reference := range r.all("ProgramReference") {
		// Version 1 may name a program by other keys than its id.
		id := r.id("program", reference.value("ProgramId"))
		if r.x.version > version1 {
			id, _ = r.programID(reference)
		}
		programs = append(programs, r.x.w.PublicID(id))
	}
	roster.Set(r.fields, "programId", programs)
	return roster.Entry{ID: r.id("cohort", key, place), Kind: roster.Cohort, Organization: owner, Facts: roster.Facts{SourceID: key, Type: r.childText("CohortType")}}
}
