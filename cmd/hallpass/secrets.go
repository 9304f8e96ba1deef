package main

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

const maxSecret = 1 << 20

// lookupSecret returns the variable NAME, or if that is empty what is in the file that NAME_FILE names.
func lookupSecret(name string) (value string, set bool, err error) {
	file := os.Getenv(name + "_FILE")
	if value, set = os.LookupEnv(name); value != "" || file == "" {
		return value, set, nil
	}
	content, err := text.ReadFile(file, maxSecret)
	if value = strings.TrimRight(string(content), "\r\n"); err == nil && value == "" {
		err = fmt.Errorf("%s is empty", file) // which must not pass for "use the embedded store"
	}
	if err != nil {
		return "", false, fmt.Errorf("%s_FILE: %w", name, err)
	}
	return value, true, nil
}

// readSecretFiles fills the variables of the flags that may hold a secret.
func readSecretFiles() error {
	for _, flag := range []string{"DATABASE", "REDIS", "LDAP", "SMTP", "MASTER_KEY"} {
		value, set, err := lookupSecret("HALLPASS_" + flag)
		if set {
			err = os.Setenv("HALLPASS_"+flag, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// keyPair is the listener's certificate, which follows its files within a second.
type keyPair struct {
	certFile, keyFile string
	log               *slog.Logger

	mu      sync.Mutex
	pair    *tls.Certificate
	readAt  time.Time
	failing bool
}

func (k *keyPair) load() error {
	pair, err := tls.LoadX509KeyPair(k.certFile, k.keyFile)
	if k.readAt = time.Now(); err == nil {
		k.pair = &pair
	}
	return err
}

func (k *keyPair) current(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if time.Since(k.readAt) > time.Second {
		err := k.load()
		if err != nil && !k.failing {
			k.log.ErrorContext(hello.Context(), "the new TLS certificate cannot be used, so the old one stays", "error", err)
		}
		k.failing = err != nil
	}
	return k.pair, nil
}
