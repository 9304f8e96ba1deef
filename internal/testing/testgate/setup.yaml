apps:
  - client_id: gradebook
    name: Gradebook
    secret: ${SECRET}
    url: https://gradebook.example/
    redirect_uris: [https://gradebook.example/callback]
    post_logout_redirect_uris: [https://gradebook.example/bye]
  - client_id: library
    name: Library
    secret: ${SECRET}
    redirect_uris: [https://library.example/callback, "http://127.0.0.1:7000/callback"]
  - client_id: tablet
    name: Tablet
    installed: true
    redirect_uris:
      - http://127.0.0.1/callback
      - http://[::1]/callback
      - http://localhost:3000/callback
      - example.tablet:/callback

tenants:
  - id: west
    name: Westmark
    organizations:
      - {id: state, name: Westmark Board, type: state}
      - {id: maple, name: Maple Falls, type: district, parent: state}
      - {id: harbor, name: Harbor Point, type: district, parent: state}
    realms:
      - {id: maple, name: Maple Falls, organization: maple, contact: the front office, saml: {metadata_file: maple.xml}}
      - {id: harbor, name: Harbor Point, organization: harbor, saml: {metadata_file: harbor.xml}}
    approvals:
      - {app: gradebook, organization: maple}
      - {app: library, organization: state}
      - {app: tablet, organization: state}
