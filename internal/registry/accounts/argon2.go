package accounts

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"runtime"
	"strings"

	"golang.org/x/crypto/argon2"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
)

// Hashes are stored in the PHC string format, which carries its own cost.
const phcPrefix = "$argon2id$v=19$m=%d,t=%d,p=%d$"

type cost struct {
	memory, passes uint32 // memory is in KiB
	lanes          uint8
}

var currentCost = cost{memory: 19 << 10, passes: 2, lanes: 1}

// hashSlots limits concurrent hashes, and so the memory that a burst of logins can claim.
var hashSlots = make(chan struct{}, runtime.GOMAXPROCS(0))

func (c cost) hash(ctx context.Context, password string, salt []byte) (string, error) {
	select {
	case hashSlots <- struct{}{}:
		defer func() { <-hashSlots }()
	case <-ctx.Done():
		return "", refusal.Unavailable.Because("waiting to hash a password: %w", ctx.Err())
	}
	key := argon2.IDKey([]byte(password), salt, c.passes, c.memory, c.lanes, 32)
	b64 := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf(phcPrefix+"%s$%s", c.memory, c.passes, c.lanes, b64(salt), b64(key)), nil
}

func hashPassword(ctx context.Context, password string) (string, error) {
	salt := make([]byte, 16)
	rand.Read(salt)
	return currentCost.hash(ctx, password, salt)
}

// Hash hashes a password that is not a hosted account's. The caller must give each person a different
// salt.
func Hash(ctx context.Context, password string, salt []byte) (string, error) {
	return currentCost.hash(ctx, password, salt)
}

// Verify reports whether password matches a stored hash. An empty hash matches nothing, and takes as
// long to check.
func Verify(ctx context.Context, stored, password string) (bool, error) {
	if stored == "" || len(password) > maxPassword {
		_, err := hashPassword(ctx, "")
		return false, err
	}
	return verifyPassword(ctx, stored, password)
}

func verifyPassword(ctx context.Context, stored, password string) (bool, error) {
	var c cost
	var rest string
	_, scanErr := fmt.Sscanf(stored, phcPrefix+"%s", &c.memory, &c.passes, &c.lanes, &rest)
	encodedSalt, _, _ := strings.Cut(rest, "$")
	salt, saltErr := base64.RawStdEncoding.DecodeString(encodedSalt)
	if scanErr != nil || saltErr != nil || c.passes == 0 || c.lanes == 0 {
		return false, errors.New("a stored password hash is damaged")
	}
	hash, err := c.hash(ctx, password, salt)
	return subtle.ConstantTimeCompare([]byte(hash), []byte(stored)) == 1, err
}
