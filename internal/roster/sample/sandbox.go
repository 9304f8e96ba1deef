package sample

// Sandbox is the district with which each sandbox starts.
var Sandbox = District{ID: "district", Students: 40, Periods: 2, Cast: []Person{
	{"tessa.lindqvist", "Tessa", "Lindqvist", "teacher"},
	{"pablo.nakamura", "Pablo", "Nakamura", "principal"},
	{"sunil.brennan", "Sunil", "Brennan", "student"},
	{"priya.brennan", "Priya", "Brennan", "parent"},
	{"ivo.tadesse", "Ivo", "Tadesse", "administrator"},
	{"agnes.whitlock", "Agnes", "Whitlock", "administrator"},
}}
