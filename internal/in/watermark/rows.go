package watermark

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

const maxCell = 1000

// cell is a value that may have been sent as text or as a number. A list is a path.
type cell string

func (c *cell) UnmarshalJSON(raw []byte) error {
	var s string
	var steps []string
	var number json.Number
	switch {
	case json.Unmarshal(raw, &s) == nil:
	case json.Unmarshal(raw, &number) == nil:
		s = number.String()
	case json.Unmarshal(raw, &steps) == nil:
		s = strings.Join(steps, " > ") + " >"
	default:
		return errors.New("a value is neither text nor a number")
	}
	if *c = cell(s); len(s) > maxCell {
		return fmt.Errorf("a value is over the limit of %d bytes", maxCell)
	}
	return nil
}

func (c cell) text() string { return norm.NFC.String(strings.TrimSpace(text.Printable(string(c)))) }

// row has the keys of all seven imports. Any others are dropped before it is stored.
type row struct {
	UserID     cell `json:"user_id,omitempty"`
	FirstName  cell `json:"first_name,omitempty"`
	MiddleName cell `json:"middle_name,omitempty"`
	LastName   cell `json:"last_name,omitempty"`
	Email      cell `json:"email,omitempty"`
	Role       cell `json:"role,omitempty"`
	Gender     cell `json:"gender,omitempty"`
	Password   cell `json:"password,omitempty"` // its hash, once the row is stored

	FullPath   cell `json:"full_path,omitempty"`
	CourseID   cell `json:"course_id,omitempty"`
	NodeName   cell `json:"node_name,omitempty"`
	Name       cell `json:"name,omitempty"`
	Category   cell `json:"category,omitempty"`
	CourseCode cell `json:"course_code,omitempty"`

	SectionID   cell `json:"section_id,omitempty"`
	SectionName cell `json:"section_name,omitempty"`
	Instructor  cell `json:"instructor,omitempty"`
	Status      cell `json:"status,omitempty"`

	TermCode  cell `json:"term_code,omitempty"`
	TermName  cell `json:"term_name,omitempty"`
	StartDate cell `json:"start_date,omitempty"`
	EndDate   cell `json:"end_date,omitempty"`
	results
}

type results struct {
	CumulativeGPA           cell `json:"cumulative_gpa,omitempty"`
	TermGPA                 cell `json:"term_gpa,omitempty"`
	Attending               cell `json:"attending_status,omitempty"`
	Major                   cell `json:"primary_major,omitempty"`
	Concentration           cell `json:"primary_major_concentration,omitempty"`
	AdditionalMajor         cell `json:"additional_major,omitempty"`
	AdditionalConcentration cell `json:"additional_major_concentration,omitempty"`
	Minor                   cell `json:"minor,omitempty"`
	Credits                 cell `json:"earned_credit_hours,omitempty"`
}

// readRows takes a list of objects, or one alone.
func readRows(body []byte) (rows []row, err error) {
	if body, err = text.Read(bytes.NewReader(body), maxBody); err != nil {
		return nil, refusal.BadRequest.Because("the body cannot be read: %w", err)
	}
	if body = bytes.TrimSpace(body); bytes.HasPrefix(body, []byte("{")) {
		body = slices.Concat([]byte("["), body, []byte("]"))
	}
	// The parser's own words may quote a password.
	notRows := refusal.BadRequest.Because("the body must be a JSON array of at least one object")
	d := json.NewDecoder(bytes.NewReader(body))
	if start, _ := d.Token(); !json.Valid(body) || start != json.Delim('[') || !d.More() {
		return nil, notRows
	}
	for d.More() {
		if len(rows) == maxRows {
			return nil, refusal.TooLarge.Because("a request may have at most %d rows", maxRows)
		}
		var r row
		err := d.Decode(&r)
		if _, wrongType := errors.AsType[*json.UnmarshalTypeError](err); wrongType {
			return nil, notRows
		} else if err != nil {
			return nil, refusal.BadRequest.Because("row %d: %w", len(rows)+1, err)
		}
		rows = append(rows, r)
	}
	return rows, nil
}
