package setup

import (
	"context"
	"errors"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

const maxAppMetadata = 1 << 20

func (a *applier) app(ctx context.Context, spec appSpec) error {
	if spec.MetadataFile == "" {
		return a.actor.DeclareApp(ctx, spec.AppDeclaration)
	}
	const path = "saml_metadata_file"
	if spec.SAMLMetadata != nil {
		return field.Errorf(path, "cannot stand beside saml_metadata")
	}
	metadata, err := text.ReadFile(a.file.beside(spec.MetadataFile), maxAppMetadata)
	if err == nil && len(metadata) == 0 {
		err = errors.New("it is empty")
	}
	if err != nil {
		return field.Errorf(path, "cannot use %s: %v", spec.MetadataFile, err)
	}
	spec.SAMLMetadata = new(string(metadata))
	err = a.actor.DeclareApp(ctx, spec.AppDeclaration)
	if bad, ok := errors.AsType[*field.Error](err); ok && bad.Path == "saml_metadata" {
		return field.Errorf(path, "%s %s", spec.MetadataFile, bad.Message)
	}
	return err
}
