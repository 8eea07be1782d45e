package migrate

import (
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

var (
	credentialKey = lazy.Regexp(`(?i)key|token|secret|passw|passphrase|credential|auth($|[^o]|oriz)|bearer|cookie|session|signature|webhook|(^|[^a-z])(pat|pwd|pass|pin|dsn|jwt)($|[^a-z])`)
	// These are the shapes of a header, a private key, a password or key in a URL or
	// a connection string, and well-known prefixes.
	credentialValue = lazy.Regexp(`(?i)^(bearer|basic) |PRIVATE KEY|://[^/\s]*@|(key|token|secret|password|pwd|sig)"?\s*[=:]|^(sk|pk|rk|gh[a-z]|github_pat|glpat|xox[a-z])[-_]|^(AKIA|eyJ)`)
	longWord        = lazy.Regexp(`[A-Za-z0-9+=_]{20,}`)

	reference     = lazy.Regexp(`\$?\$\{([A-Za-z_][A-Za-z0-9_]*)(:-[^}$]*)?\}`)
	secretName    = lazy.Regexp(`^[A-Za-z0-9_.-]{1,64}$`)
	variableName  = lazy.Regexp(`^[A-Za-z_][A-Za-z0-9_]*$`)
	notInVariable = lazy.Regexp(`[^A-Z0-9]+`)
)

// looksSecret errs towards yes: the cost of that is one variable to set.
func looksSecret(key, value string) bool {
	for _, word := range longWord().FindAllString(value, -1) {
		if strings.ContainsAny(word, "0123456789") {
			return true
		}
	}
	return credentialKey().MatchString(key) || credentialValue().MatchString(value)
}

// settings carries what a plugin reads with config_get. It needs the module's hosts.
// expands says whether ${NAME} was a variable in the file.
func (c *converter) settings(m *module, mapping config.Node, expands bool) {
	for _, n := range c.members(mapping) {
		value, ok := c.text(n)
		whole := reference().FindStringSubmatch(value)
		isVariable := expands && whole != nil && whole[0] == value && !strings.HasPrefix(value, "$$")
		switch {
		case !ok:
		case len(n.Key()) > 100:
			c.drop(n, "its name is too long")
		case looksSecret(n.Key(), value) || isVariable && credentialKey().MatchString(whole[1]):
			variable := ""
			if isVariable {
				variable = whole[1]
			}
			c.credential(m, n, variable, isVariable && whole[2] != "")
		case expands:
			m.Config[quoted(n.Key())] = c.withVariables(n, value)
		default:
			m.Config[quoted(n.Key())] = literal(value)
		}
	}
}

// withVariables gives each variable a default, so that the config loads without it.
func (c *converter) withVariables(n config.Node, value string) (out quoted) {
	last := 0
	for _, at := range reference().FindAllStringSubmatchIndex(value, -1) {
		text := value[at[0]:at[1]]
		if at[4] < 0 && !strings.HasPrefix(text, "$$") {
			c.note(n, "it reads the variable %s, and takes it as empty if it is not set.", value[at[2]:at[3]])
			text = strings.TrimSuffix(text, "}") + ":-}"
		}
		out, last = out+literal(value[last:at[0]])+quoted(text), at[1]
	}
	return out + literal(value[last:])
}

func (c *converter) credential(m *module, n config.Node, variable string, hadDefault bool) {
	if _, taken := m.Allow.Secrets[n.Key()]; taken || !secretName().MatchString(n.Key()) {
		c.drop(n, "it looks like a credential, and its name cannot be a secret's")
		return
	}
	if variable == "" {
		variable = notInVariable().ReplaceAllString(strings.ToUpper(m.name+"_"+n.Key()), "_")
		// Sharing a variable would give one module another's credential.
		for variable = "FORGE_" + variable; c.variables[variable]; {
			variable += "_2"
		}
		c.variables[variable] = true
		c.note(n, "not copied, because it looks like a credential. Put it in the variable %s.", variable)
	} else if hadDefault {
		c.note(n, "its default is not copied, because it looks like a credential. Set the variable %s.", variable)
	}
	c.secret(m, n, n.Key(), secret{FromEnv: variable})
}

// secret hides the value from a module that has hosts to send it to. One without
// can have no use for a placeholder, and had the value before.
func (c *converter) secret(m *module, n config.Node, name string, s secret) {
	if s.Hosts, s.Reveal = m.Allow.Net, len(m.Allow.Net) == 0; !s.Reveal {
		c.note(n, "the module gets a placeholder, which works in headers and queries over https. If it needs the value itself, add reveal: true to the secret %s.", name)
	}
	m.Allow.Secrets[name] = s
}
