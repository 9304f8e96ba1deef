package certs

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/datadir"
)

const (
	masterKeyFile   = "master.key"
	masterKeyBytes  = 32
	masterKeyAdvice = "give every node the first node's " + masterKeyFile + ", or its content as HALLPASS_MASTER_KEY"
)

// ensureMasterKey makes the file unless there is a key. It runs inside a change, so no other
// node is doing the same.
func ensureMasterKey(c Config) error {
	path := filepath.Join(c.Dir, masterKeyFile)
	if _, err := os.Stat(path); c.MasterKey != "" || err == nil {
		return nil
	}
	f, err := datadir.Create(path)
	if err != nil {
		return err
	}
	key := make([]byte, masterKeyBytes)
	rand.Read(key)
	_, err = fmt.Fprintln(f, base64.StdEncoding.EncodeToString(key))
	// The file must be on disk before anything is sealed under it.
	return errors.Join(err, f.Sync(), f.Close())
}

func masterKey(c Config) (cipher.AEAD, error) {
	encoded := c.MasterKey
	if encoded == "" {
		path := filepath.Join(c.Dir, masterKeyFile)
		content, err := os.ReadFile(path)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("the database holds sealed keys, but %s is missing; %s", path, masterKeyAdvice)
		}
		if err != nil {
			return nil, err
		}
		encoded = string(content)
	}
	key, err := base64.StdEncoding.DecodeString(strings.TrimSpace(encoded))
	if err != nil || len(key) != masterKeyBytes {
		return nil, errors.New("the master key must be 32 bytes in base64, as `openssl rand -base64 32` prints")
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}
