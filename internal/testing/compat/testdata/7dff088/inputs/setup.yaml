settings:
  help_url: https://help.example/
  privacy_url: https://help.example/privacy
  terms_url: https://help.example/terms
  approve_signups: true
  require_totp: false
  audit_days: 400

apps:
  - client_id: gradebook
    name: Gradebook
    secret: ${SECRET_GRADEBOOK}
    url: https://gradebook.example/
    redirect_uris: [https://gradebook.example/callback]
    post_logout_redirect_uris: [https://gradebook.example/bye]
    backchannel_logout_uri: https://gradebook.example/logout
    offline_days: 20
  - client_id: reader
    name: Reader
    secret: ${SECRET_READER}
    redirect_uris: [https://reader.example/callback]
    launch_url: "https://reader.example/slz?token={token}&slzURL={slzURL}"
    redir_url: https://reader.example/redir.html
    profile_attributes: [firstName, lastName, school, lexileScore]
  - client_id: reports
    name: Reports
    secret: ${SECRET_REPORTS}
    redirect_uris: [https://reports.example/callback]
    required_right: READ_GENERAL
    resource_server: true
    jwt_access_tokens: true
    signing_alg: ES256
    access_token_seconds: 900
  - client_id: signer
    name: Signer
    jwks: ${JWKS}
  - client_id: tablet
    name: Tablet
    installed: true
    device_grant: true
    redirect_uris: [http://127.0.0.1/callback, "example.tablet:/callback"]
  - client_id: wiki
    name: Wiki
    url: https://wiki.example/
    saml_metadata_file: wiki.xml
    saml_name_id: persistent
    saml_attributes: {user_id: uid}
    saml_app_initiated: true
  - client_id: quiz
    name: Quiz
    secret: ${SECRET_QUIZ}
    developer: dev
    everywhere: false
  - client_id: games
    name: Games
    status: denied
    reason: It shows advertising.

tenants:
  - id: west
    name: Westmark
    organizations:
      - {id: state, name: Westmark Board, type: state}
      - {id: maple, name: Maple Falls, type: district, parent: state}
      - {id: harbor, name: Harbor Point, type: district, parent: state, delegated: true}
      - {id: oak, name: Oak Valley, type: district, parent: state}
      - {id: "0042", name: Old Mill, type: district, parent: state, disabled: true}
    realms:
      - id: maple
        name: Maple Falls
        organization: maple
        contact: the front office
        domains: [school.example]
        saml: {metadata_file: maple.xml, entity_id: "https://maple.example/metadata", allow_unsolicited: true, allow_sha1: false, skip_logout: true}
        attributes: {given_name: givenName, family_name: sn, email: mail, roles: roles, role_separator: ";"}
        roster_link: username
        role_groups:
          - {name: Educator, roles: [Teacher], rights: [READ_PUBLIC, READ_GENERAL, GRADE_HOMEWORK]}
          - {name: Leader, roles: [Principal], rights: [READ_PUBLIC, READ_GENERAL, READ_RESTRICTED]}
          - {name: Student, roles: [Student], rights: [READ_PUBLIC, READ_STUDENT_GENERAL]}
          - {name: Parent, roles: [Parent], rights: [READ_PUBLIC, READ_STUDENT_GENERAL]}
      - id: harbor
        name: Harbor Point
        organization: harbor
        saml: {metadata_url: "http://${PROVIDER}/inputs/harbor.xml"}
        role_groups:
          - {name: Educator, roles: [Teacher], rights: [READ_PUBLIC, READ_GENERAL]}
          - {name: Leader, roles: [Principal], rights: [READ_PUBLIC, READ_GENERAL, READ_RESTRICTED]}
      - id: oak
        name: Oak Valley
        organization: oak
        oidc:
          issuer: http://${PROVIDER}
          client_id: hallpass
          client_secret: ${SECRET_PROVIDER}
          scopes: [groups]
          required_claim: hd
          required_values: [oak.example]
      - id: ash
        name: Ash Grove
        organization: oak
        ldap:
          url: ldap://${DIRECTORY}
          ca_certificate: ${CERTIFICATE}
          bind_dn: cn=hallpass,dc=example,dc=org
          bind_password: ${BIND_PASSWORD}
          base_dn: dc=example,dc=org
          group_base_dn: dc=example,dc=org
          user_filter: (uid={user})
    approvals:
      - {app: gradebook, organization: state}
      - {app: reader, organization: state}
      - {app: reports, organization: harbor}
      - {app: tablet, organization: maple}
      - {app: wiki, organization: maple}
    enablements:
      - {app: quiz, organization: maple}
    keys:
      - {id: lms, kind: launch, realm: maple, app: reader, secret: "${SECRET_LMS}"}
    grade_systems:
      - code: WEST
        name: Westmark
        default: true
        grades:
          - {grade: KG, code: R, name: Reception}
          - {grade: "03", code: Y3, name: Year 3}
  - id: east
    name: Eastmark
    organizations:
      - {id: pine, name: Pine College, type: district}
    realms:
      - {id: pine, name: Pine College, organization: pine, roster_passwords: true}
    approvals:
      - {app: gradebook, organization: pine}
      - {app: reader, organization: pine}
    keys:
      - {id: sis, kind: import, organization: pine, secret: "${SECRET_SIS}"}
  - id: south
    name: Southmark
    disabled: true

accounts:
  - {username: root, name: Rae Root, email: root@sso.example, password: "${PASSWORD}", roles: [Operator]}
  - {username: stella, name: Stella Stone, tenant: west, organization: state, roles: [State Administrator, Realm Administrator, Ingestion User]}
  - {username: tess, name: Tess Twostep, password: "${PASSWORD}", tenant: west, organization: maple, roles: [District Administrator]}
  - {username: dev, name: Dev Patel, roles: [Application Developer]}
  - {username: gone, name: Gil Gone, password: "${PASSWORD}", tenant: west, organization: maple, roles: [Ingestion User], disabled: true}
