edfi-xml,StudentEnrollment,roster.xml
