"""Signs each of the seven imports with oauthlib, and prints what became of it."""
import json
import sys
import time
from urllib.request import ProxyHandler, Request, build_opener

from oauthlib.oauth1 import Client

gateway, key, secret = sys.argv[1:]
fetch = build_opener(ProxyHandler({})).open
rows = {
    "hierarchy": {"full_path": "Maple Falls School District > Night School"},
    "users": {"user_id": "42", "first_name": "Åsa", "last_name": "Lind", "email": "asa@school.example", "role": "Student"},
    "terms": {"term_code": "F26", "term_name": "Fall", "start_date": "2026-08-15", "end_date": "2026-12-18"},
    "group_templates": {"course_id": "art", "node_name": "Night School", "name": "Art"},
    "groups": {"section_id": "art1", "section_name": "Art at night", "course_code": "art", "term_code": "F26"},
    "group_memberships": {"section_name": "Art at night", "email": "asa@school.example", "role": "Student"},
    "academic_data": {"user_id": "42", "term_code": "F26", "term_gpa": 3.5},
}
for target, row in rows.items():
    url, headers, body = Client(key, client_secret=secret).sign(
        f"{gateway}/api/memberships/{target}?note=a+b%2Fc", "POST", json.dumps([row]), {"Content-Type": "application/json"})
    job = json.load(fetch(Request(url, body.encode(), headers)))
    while job["status"] == "created":
        time.sleep(0.05)
        job = json.load(fetch(job["public_url"]))
    print(target, job["import_result"]["imported"], end="; ")
