package main

import (
	"crypto/tls"
	"log/slog"
	"sync"
	"time"
)

// keyPair is the listener's TLS certificate. It reads its files again at most once a second, so a
// renewal needs no restart.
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
