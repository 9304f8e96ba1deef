package secret

import (
	"encoding/base64"
	"encoding/json"
)

// Sealer encrypts and authenticates data under a label. The keyring in package certs implements it.
type Sealer interface {
	Seal(plain []byte, label string) []byte
	Unseal(sealed []byte, label string) ([]byte, error)
}

// Wrap returns v as text that a browser can carry in a URL, but neither read nor change. The
// label says what it is for.
func Wrap[T any](keys Sealer, label string, v T) (string, error) {
	plain, err := json.Marshal(v)
	return base64.RawURLEncoding.EncodeToString(keys.Seal(plain, label)), err
}

// Unwrap reverses [Wrap].
func Unwrap[T any](keys Sealer, label, wrapped string) (v T, err error) {
	sealed, err := base64.RawURLEncoding.DecodeString(wrapped)
	if err != nil {
		return v, err
	}
	plain, err := keys.Unseal(sealed, label)
	if err == nil {
		err = json.Unmarshal(plain, &v)
	}
	return v, err
}
