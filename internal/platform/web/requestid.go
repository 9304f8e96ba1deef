package web

import (
	"context"
	"math/rand/v2"
	"net/http"
	"strconv"
)

type requestKey struct{}

// withRequestID names a request in its answer, and in all that is logged about it.
func withRequestID(ctx context.Context, w http.ResponseWriter) context.Context {
	id := strconv.FormatUint(rand.Uint64()|1<<63, 36) //nolint:gosec // a name, and no secret
	w.Header().Set("X-Request-Id", id)
	return context.WithValue(ctx, requestKey{}, id)
}

// RequestID returns the id of the request that ctx belongs to, or "" outside one.
func RequestID(ctx context.Context) string {
	id, _ := ctx.Value(requestKey{}).(string)
	return id
}
