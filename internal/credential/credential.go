// Package credential owns how forge-wasm proves itself to an upstream: fixed
// headers, and OAuth tokens with their login, storage and refresh.
package credential

// Spec is plain data, with its variables expanded. At most one of Bearer, Basic and
// OAuth is set.
type Spec struct {
	Headers map[string]string `json:"headers,omitempty"`
	Bearer  string            `json:"bearer,omitempty"`
	Basic   *Basic            `json:"basic,omitempty"`
	OAuth   *OAuth            `json:"oauth,omitempty"`
}

// Basic is HTTP's basic authentication.
type Basic struct {
	Username string `json:"username"`
	Password string `json:"password"`
}

// OAuth is the client credentials grant if it has a TokenURL alone, and else says how to
// log in with a browser: at AuthorizeURL, or without one where the server says.
type OAuth struct {
	ClientID     string   `json:"client_id,omitempty"`
	ClientSecret string   `json:"client_secret,omitempty"`
	AuthorizeURL string   `json:"authorize_url,omitempty"`
	TokenURL     string   `json:"token_url,omitempty"`
	Scopes       []string `json:"scopes,omitempty"`
	// Resource and Audience name the API to a TokenURL that wants to be told.
	Resource string `json:"resource,omitempty"`
	Audience string `json:"audience,omitempty"`
	// CallbackPort is for a client that is registered with one. Zero is any free port.
	CallbackPort int `json:"callback_port,omitempty"`
}
