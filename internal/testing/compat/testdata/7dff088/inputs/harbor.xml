<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="https://harbor.example/metadata">
  <IDPSSODescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
    <KeyDescriptor use="signing">
      <KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">
        <X509Data xmlns="http://www.w3.org/2000/09/xmldsig#">
          <X509Certificate xmlns="http://www.w3.org/2000/09/xmldsig#">MIIC3TCCAcWgAwIBAgIUfTsxKTaGGXNHF02FXRdiWcgsJlIwDQYJKoZIhvcNAQELBQAwHTEbMBkGA1UEAxMSbWFkZSB1cCwgZm9yIHRlc3RzMCAXDTIwMDEwMTAwMDAwMFoYDzIyMjAwMTAxMDAwMDAwWjAdMRswGQYDVQQDExJtYWRlIHVwLCBmb3IgdGVzdHMwggEiMA0GCSqGSIb3DQEBAQUAA4IBDwAwggEKAoIBAQCvd1ViKErIT6/peOBJ8V/+fzbWwG/mcVuKiPXpd7Ljd10t1yfRl8zB8kdARPz4TiYWGBCCCqBgFgpLKcWp0q58yShxN6GUTJmaSwCavqVrViyswBPH/gA/e2pSEuMHDDHtZdLngrCooSKwMjZBKCuvrG7TB+zpy1FO/gHxEmutwK/NNyYStf2y4eA9W8kDA54hE+tTlby73eOMIg0Gj+XYZOM+e0SEUMBFQipR+Pxlep+B7ili7acdeTV0hllyOWk15OS0N2w8GVB/myERaTlt1PKbnDRbPg6iayrR8gwasR15jfCw0WHqWP8feC18q3b0gZEOxQfjly2P9vxMcwJNAgMBAAGjEzARMA8GA1UdEQQIMAaHBH8AAAEwDQYJKoZIhvcNAQELBQADggEBABTcb8AUkd63+Qhy9CfGkmhJTHf+yB5f41ZuFyVxpve9/rLIwaKjsTboS9Lp3nQQ75eMeH0bhdG91aJ+2f+v3/ktc0f6rxOByuuGjJxeI0kWhVWUQkvS1D0rwB5JMEPzCi4bzMOgumEpRtEuZqQ9bxfQVdxbHb/cRp7k0zA4ijY5/vvkxP1yNBBUo3fVul7LHvR8CFPHHVw1xPAML0Wv7AB9U85hR4LML5H7RZ75jTbDQ0saqL8hpMEjsHl4KlzQyyGiuuRpC6PfGb3wL2d0qSVgPz0K7TMM2zTjq/bBFhrkIbNGH6L2b/ubEeDIbvUBxp4L2UakLoKYOc+KgmRu1Ug=</X509Certificate>
        </X509Data>
      </KeyInfo>
    </KeyDescriptor>
    <KeyDescriptor use="encryption">
      <KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">
        <X509Data xmlns="http://www.w3.org/2000/09/xmldsig#">
          <X509Certificate xmlns="http://www.w3.org/2000/09/xmldsig#">MIIC3TCCAcWgAwIBAgIUfTsxKTaGGXNHF02FXRdiWcgsJlIwDQYJKoZIhvcNAQELBQAwHTEbMBkGA1UEAxMSbWFkZSB1cCwgZm9yIHRlc3RzMCAXDTIwMDEwMTAwMDAwMFoYDzIyMjAwMTAxMDAwMDAwWjAdMRswGQYDVQQDExJtYWRlIHVwLCBmb3IgdGVzdHMwggEiMA0GCSqGSIb3DQEBAQUAA4IBDwAwggEKAoIBAQCvd1ViKErIT6/peOBJ8V/+fzbWwG/mcVuKiPXpd7Ljd10t1yfRl8zB8kdARPz4TiYWGBCCCqBgFgpLKcWp0q58yShxN6GUTJmaSwCavqVrViyswBPH/gA/e2pSEuMHDDHtZdLngrCooSKwMjZBKCuvrG7TB+zpy1FO/gHxEmutwK/NNyYStf2y4eA9W8kDA54hE+tTlby73eOMIg0Gj+XYZOM+e0SEUMBFQipR+Pxlep+B7ili7acdeTV0hllyOWk15OS0N2w8GVB/myERaTlt1PKbnDRbPg6iayrR8gwasR15jfCw0WHqWP8feC18q3b0gZEOxQfjly2P9vxMcwJNAgMBAAGjEzARMA8GA1UdEQQIMAaHBH8AAAEwDQYJKoZIhvcNAQELBQADggEBABTcb8AUkd63+Qhy9CfGkmhJTHf+yB5f41ZuFyVxpve9/rLIwaKjsTboS9Lp3nQQ75eMeH0bhdG91aJ+2f+v3/ktc0f6rxOByuuGjJxeI0kWhVWUQkvS1D0rwB5JMEPzCi4bzMOgumEpRtEuZqQ9bxfQVdxbHb/cRp7k0zA4ijY5/vvkxP1yNBBUo3fVul7LHvR8CFPHHVw1xPAML0Wv7AB9U85hR4LML5H7RZ75jTbDQ0saqL8hpMEjsHl4KlzQyyGiuuRpC6PfGb3wL2d0qSVgPz0K7TMM2zTjq/bBFhrkIbNGH6L2b/ubEeDIbvUBxp4L2UakLoKYOc+KgmRu1Ug=</X509Certificate>
        </X509Data>
      </KeyInfo>
      <EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes256-gcm"></EncryptionMethod>
      <EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes128-gcm"></EncryptionMethod>
      <EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes192-gcm"></EncryptionMethod>
      <EncryptionMethod Algorithm="http://www.w3.org/2001/04/xmlenc#aes128-cbc"></EncryptionMethod>
      <EncryptionMethod Algorithm="http://www.w3.org/2001/04/xmlenc#aes192-cbc"></EncryptionMethod>
      <EncryptionMethod Algorithm="http://www.w3.org/2001/04/xmlenc#aes256-cbc"></EncryptionMethod>
      <EncryptionMethod Algorithm="http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p"></EncryptionMethod>
    </KeyDescriptor>
    <NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:transient</NameIDFormat>
    <SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://harbor.example/sso"></SingleSignOnService>
    <SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://harbor.example/sso"></SingleSignOnService>
  </IDPSSODescriptor>
</EntityDescriptor>
