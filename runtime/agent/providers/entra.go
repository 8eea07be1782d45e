package providers

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"

	"github.com/forge-wasm/forge-wasm/internal/llm"
)

// entra signs requests to Azure with a token from Microsoft Entra.
type entra struct {
	keySetting string
	// given is a token from the environment.
	given      string
	credential func() (*azidentity.DefaultAzureCredential, error)

	mu    sync.Mutex
	token azcore.AccessToken
}

// newEntra takes a nil via for the network.
func newEntra(keySetting string, readsEnvironment bool, via policy.Transporter) *entra {
	e := &entra{keySetting: keySetting, credential: sync.OnceValues(func() (*azidentity.DefaultAzureCredential, error) {
		return azidentity.NewDefaultAzureCredential(&azidentity.DefaultAzureCredentialOptions{ClientOptions: azcore.ClientOptions{Transport: via}})
	})}
	if readsEnvironment {
		_, e.given = llm.FirstSet([]string{"AZURE_OPENAI_AD_TOKEN"})
	}
	return e
}

func (e *entra) get(ctx context.Context) (string, error) {
	if e.given != "" {
		return e.given, nil
	}
	e.mu.Lock()
	token := e.token
	e.mu.Unlock()
	if time.Until(token.ExpiresOn) > 2*time.Minute {
		return token.Token, nil
	}
	credential, err := e.credential()
	if err == nil {
		token, err = credential.GetToken(ctx, policy.TokenRequestOptions{Scopes: []string{"https://cognitiveservices.azure.com/.default"}})
	}
	if err != nil {
		return "", setting("Azure has no key and no Entra token. Set %s, or log in with 'az login'. The search for a token said: %.1000v", e.keySetting, err)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.token = token
	return token.Token, nil
}

func (e *entra) RoundTrip(req *http.Request) (*http.Response, error) {
	token, err := e.get(req.Context())
	if err != nil {
		if req.Body != nil {
			_ = req.Body.Close()
		}
		return nil, err
	}
	req = req.Clone(req.Context())
	req.Header.Set("Authorization", "Bearer "+token)
	return http.DefaultTransport.RoundTrip(req)
}
