package setup

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/realms"
)

func (a *applier) realm(ctx context.Context, tenant string, spec realmSpec) error {
	existing, err := a.actor.Realm(ctx, spec.ID)
	switch {
	case err != nil:
		return upsert(err, func() error { return a.actor.CreateRealm(ctx, tenant, spec.ID, spec.RealmPatch) })
	case existing.Organization.Tenant != tenant:
		return field.Errorf("id", "another tenant has a realm %q; realm ids are shared by all tenants", spec.ID)
	}
	return a.actor.UpdateRealm(ctx, spec.ID, spec.RealmPatch)
}

// readProviders reads or fetches the metadata of each realm that names some, before any lock is taken.
func (a *applier) readProviders(ctx context.Context) error {
	for i, tenant := range a.file.doc.Tenants {
		for j := range tenant.Realms {
			realm := &tenant.Realms[j]
			err := a.file.readMetadataFile(ctx, &realm.Source)
			if realm.SAML = realm.Source.SAMLPatch; err == nil {
				err = a.actor.PrepareRealm(ctx, realm.ID, &realm.RealmPatch)
			}
			if err != nil {
				return a.file.locate(field.Item(field.Item("tenants", i)+".realms", j), err)
			}
		}
	}
	return nil
}

func (f *File) readMetadataFile(ctx context.Context, spec *samlSpec) error {
	name := spec.MetadataFile
	switch {
	case name == "":
		return nil
	case spec.Metadata != "":
		return field.Errorf("saml", "takes metadata or metadata_file, not both")
	}
	var provider realms.Provider
	doc, err := realms.ReadMetadataFile(ctx, f.beside(name))
	if err == nil {
		provider, err = doc.Pick(spec.EntityID)
	}
	if err != nil {
		return field.Errorf("saml.metadata_file", "cannot use %s: %v", spec.MetadataFile, err)
	}
	spec.Provider = &provider
	return nil
}
