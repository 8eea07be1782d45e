package conversations

import (
	"math"

	"github.com/google/uuid"

	"github.com/forge-wasm/forge-wasm/internal/session"
)

func create(r *request) (any, error) {
	var body struct {
		Title string `json:"title"`
	}
	if err := r.read(&body, maxBody); err != nil {
		return nil, err
	}
	return r.theirs.DB.CreateConversation(r.ctx, r.theirs.Owner, uuid.NewString(), session.Title(body.Title))
}

func list(r *request) (any, error) {
	limit, err := r.number("limit", session.MaxPage)
	if err != nil {
		return nil, err
	}
	return r.theirs.List(r.ctx, r.query("cursor"), limit)
}

func history(r *request) (any, error) {
	limit, err := r.number("limit", session.MaxPage)
	if err != nil {
		return nil, err
	}
	from, err := r.number("from", math.MaxInt32)
	if err != nil {
		return nil, err
	}
	return r.theirs.Read(r.ctx, r.id, from, limit)
}

func remove(r *request) (any, error) {
	if err := r.theirs.Delete(r.ctx, r.id); err != nil {
		return nil, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	f := r.use(r.id)
	f.close()
	r.leave(f)
	return nil, nil
}
