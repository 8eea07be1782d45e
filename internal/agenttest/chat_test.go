//go:build interop

package agenttest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/modeltest"
	"github.com/forge-wasm/forge-wasm/internal/servertest"
)

const (
	// chatIdle is shown when nothing is typed or running, and chatAsks when a question takes an answer.
	chatIdle = "Type a message"
	chatAsks = "y yes   a always"
)

// chatSetup is a config with a scripted model, and a folder with a.txt for the fs toolkit.
type chatSetup struct {
	t     *testing.T
	model *modeltest.Server
	env   []string
	flags []string
	file  string
}

func newChatSetup(t *testing.T, home, settings string, turns ...modeltest.Turn) chatSetup {
	dir, server := t.TempDir(), modeltest.Serve(t, modeltest.OpenAIChat, turns...)
	for name, text := range map[string]string{
		"work/a.txt":            "one\ntwo\nthree\n",
		"skills/haiku/SKILL.md": "---\nname: haiku\ndescription: Writes a short poem\n---\nWrite a haiku about $ARGUMENTS.\n",
		"forge.yaml": fmt.Sprintf(`
model: acme/big
providers:
  acme:
    api: openai
    base_url: %s/v1
    api_key: {from_env: ACME_KEY}
    models:
      big: {context: 32000, price: {input: 1, output: 2}}
      small: {context: 16000}
  keyless: {api: openai, base_url: "%[1]s/v1", api_key: {from_env: UNSET_KEY}}
skills: [./skills]
plugins: {guard: {deny: ["notes__*"]}, logging: {}}
%s`, server.URL, settings),
	} {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return chatSetup{
		t: t, model: server, env: []string{"HOME=" + dir, "FORGE_WASM_HOME=" + home, "ACME_KEY=made-up"}, file: filepath.Join(dir, "work", "a.txt"),
		flags: []string{"--config", filepath.Join(dir, "forge.yaml"), "--allow-dir", filepath.Join(dir, "work") + ":rw"},
	}
}

func (s chatSetup) command(args ...string) *exec.Cmd {
	cmd := exec.Command(binary, append(args, s.flags...)...)
	cmd.Env = s.env
	return cmd
}

func (s chatSetup) chat(args ...string) terminal {
	term := inTerminal(s.t, s.env, append(append([]string{"chat"}, s.flags...), args...)...)
	term.see("default · acme/big")
	return term
}

func (s chatSetup) wantFile(want string) {
	s.t.Helper()
	if got, err := os.ReadFile(s.file); string(got) != want {
		s.t.Fatalf("the file has %q, %v; want %q", got, err, want)
	}
}

func (s chatSetup) lastRequest(wants ...string) string {
	s.t.Helper()
	all := s.model.Requests()
	body := all[len(all)-1].Body
	for _, want := range wants {
		if !strings.Contains(body, want) {
			s.t.Errorf("the model was not sent %q: %.2000s", want, body)
		}
	}
	return body
}

// say sends a message, and waits for texts and the end of the run.
func (term terminal) say(message string, texts ...string) string {
	term.t.Helper()
	term.enter(message)
	return term.see(append(texts, chatIdle)...)
}

func (term terminal) enter(message string) {
	term.write(message)
	term.press("Enter")
}

func editTurn(id, from, to string) modeltest.Turn {
	arguments := fmt.Sprintf(`{"path": "a.txt", "old_text": %q, "new_text": %q}`, from, to)
	return modeltest.Turn{Calls: []modeltest.Call{{ID: id, Name: "fs__edit", Arguments: arguments}}}
}

func TestChat(t *testing.T) {
	// One home, so that the toolkits are compiled once.
	home := t.TempDir()
	for _, c := range []struct {
		name string
		test func(*testing.T, string)
	}{
		{"stream", chatStream}, {"tools", chatTools}, {"commands", chatCommands},
		{"interrupt", chatInterrupt}, {"server", chatServer}, {"surroundings", chatSurroundings}, {"run", runAsks},
	} {
		t.Run(c.name, func(t *testing.T) { c.test(t, home) })
	}
}

func chatStream(t *testing.T, home string) {
	const wide = "日本語の文章は単語の間に空白がないので、どの文字の間でも折り返せます。"
	hold := make(chan struct{})
	s := newChatSetup(t, home, "", modeltest.Turn{
		Thinking: "They want a sample.", Hold: hold, Usage: model.Usage{Input: 3000, Output: 200},
		Text: "# Sample 🎉\n\n" + wide + "\n\n- **bold** and `code`\n\n| City | People |\n|---|--:|\n| 東京 | 14 |\n| Oslo 🌲 | 1 |\n\n" +
			"\x1b]2;taken\a&#27;[2J and the end",
	}, modeltest.Turn{Text: "First line.\n\n" + strings.Repeat("More **of** the same 世界.\n\n", 100_000) + "Last line."})
	term := s.chat()
	term.write("Show 世界 ")
	term.press("C-j")
	term.paste("a\tb\nc")
	term.see("> Show 世界\n  a    b\n  c\n")
	term.press("Enter")
	term.see("They want a sample.", "  Sample 🎉\n", "  "+wide+"\n", "• bold and code", "東京    │     14\n  Oslo 🌲 │      1",
		`\x1b]2;taken\x07\x1b[2J and the end`, "Esc interrupts")
	s.lastRequest(`Show 世界 \na\tb\nc`)
	if title := term.tmux("display-message", "-p", "#{pane_title}"); strings.Contains(title, "taken") {
		t.Error("the model set the window's title")
	}

	term.resize(41, 30)
	term.see("  日本語の文章は単語の間に空白がないの\n  で、どの文字の間でも折り返せます。\n", "\n"+strings.Repeat("─", 41)+"\n", "Esc interrupts")
	close(hold)
	term.see(chatIdle, "context 10%")
	term.resize(90, 40)
	term.see("  "+wide+"\n", "default · acme/big · context 10% · $0.0034")

	term.say("Now megabytes.", "Last line.")
	term.press("PPage")
	term.see("More below")
	term.press("C-Home")
	term.see("Sample 🎉", "First line.")
	term.press("C-End")
	term.see("Last line.")
}

func chatTools(t *testing.T, home string) {
	s := newChatSetup(t, home, "",
		modeltest.Turn{Text: "I will hash it.", Calls: []modeltest.Call{{ID: "h", Name: "text__hash", Arguments: `{"text": "abc"}`}}},
		editTurn("e1", "one\ntwo\n", "one\nzwei 二\n"), modeltest.Turn{Text: "As you wish."},
		editTurn("e2", "one\ntwo\n", "one\nzwei 二\n"), editTurn("e3", "one", "eins"), editTurn("e4", "three", "drei"), modeltest.Turn{Text: "All done."})
	term := s.chat()
	term.enter("Hash, then edit.")
	term.see("✓ text__hash text=abc", "ba7816bf8f01cfea", "Allow fs__edit?\n  path: a.txt\n    one\n  - two\n  + zwei 二\n", chatAsks)
	term.enter("n")
	term.see("✗ fs__edit", "As you wish.", chatIdle)
	s.wantFile("one\ntwo\nthree\n")
	s.lastRequest("did not allow")

	term.enter("Try again.")
	term.see(chatAsks)
	term.enter("y")
	term.see("✓ fs__edit", "+ eins", chatAsks)
	s.wantFile("one\nzwei 二\nthree\n")
	term.enter("a")
	term.see("All done.", chatIdle)
	s.wantFile("eins\nzwei 二\ndrei\n")
	term.say("/permissions", "In this chat     fs__edit")
	term.enter("/exit")
	id := regexp.MustCompile(`--resume (\S+)`).FindStringSubmatch(term.see("--resume", "exit code 0"))[1]

	for _, flags := range [][]string{{"--continue"}, {"--resume", id}} {
		term = s.chat(flags...)
		term.see("> Try again.", "✓ fs__edit path=a.txt\n  - three\n  + drei", "All done.")
		term.press("C-d")
		term.see("exit code 0")
	}
}

func chatCommands(t *testing.T, home string) {
	s := newChatSetup(t, home, "",
		modeltest.Turn{Text: "Rain on the roof.", Usage: model.Usage{Input: 8000, Cached: 500, Output: 1000}},
		modeltest.Turn{Text: "They like rain."}, modeltest.Turn{Text: "Bien sûr."}, modeltest.Turn{Text: "Who are you?"})
	term := s.chat()
	all := []string{"/help", "/clear", "/mode", "/model", "/language", "/compact", "/cost", "/context", "/permissions", "/plugin", "/exit", "/haiku"}
	term.write("/")
	term.see(all...)
	term.say("hel", append(all, "Ctrl-O")...)
	term.write("/ha")
	term.see("› /haiku  Writes a short poem")
	term.press("Tab")
	term.say("rain", "> /haiku rain", "Rain on the roof.")
	s.lastRequest("Write a haiku about rain.", "fs__edit")

	term.say("/cost", "8000 tokens, 500 of them cached", "$0.0100")
	term.say("/context", "9000 of 32000 tokens", "28%", "1 skill")
	term.say("/plugin", "in the order in which they run", "guard")
	term.say("/plugin guard", "Priority")
	term.say("/permissions", "In default mode")
	term.say("/compact keep the weather", "was summarized")
	s.lastRequest("keep the weather")
	term.say("/mode plan", "plan · acme/big")
	term.say("/model keyless/any", "UNSET_KEY", "plan · acme/big")
	term.write("/model acme/s")
	term.see("› /model acme/small")
	term.press("Tab", "Enter")
	term.see("plan · acme/small", chatIdle)
	term.say("/language French", "Answers are in French.")
	term.say("Go on.", "Bien sûr.")
	if body := s.lastRequest(`"small"`, "French", "They like rain."); strings.Contains(body, `"fs__edit"`) {
		t.Error("plan mode offered fs__edit")
	}
	if screen := term.say("/clear", "new conversation", "context 0%"); strings.Contains(screen, "Bien") {
		t.Error("the old conversation is still shown")
	}
	term.press("Up", "Up", "Enter")
	term.see("> Go on.", "Who are you?", chatIdle)
	if strings.Contains(s.lastRequest(), "They like rain.") {
		t.Error("the model was sent the old conversation")
	}
}

func chatInterrupt(t *testing.T, home string) {
	never := make(chan struct{})
	s := newChatSetup(t, home, "", modeltest.Turn{Text: "Half of one", Hold: never}, modeltest.Turn{Text: "Half of two", Hold: never},
		editTurn("e", "one", "eins"), modeltest.Turn{Text: "Still here."}, modeltest.Turn{Text: "Half of three", Hold: never})
	term := s.chat()
	for _, step := range [][2]string{{"Half of one", "Escape"}, {"Half of two", "C-c"}} {
		term.enter("Begin.")
		term.see(step[0])
		term.press(step[1])
		term.see(step[0]+"\n\n  Interrupted.", chatIdle)
	}
	term.enter("Edit.")
	term.see(chatAsks)
	term.press("Escape")
	term.see("✗ fs__edit", chatIdle)
	s.wantFile("one\ntwo\nthree\n")
	term.say("Hello?", "Still here.")

	term.enter("Once more.")
	term.see("Half of three")
	term.signal("HUP")
	term.see("exit code 0")
	if state := term.tmux("display-message", "-p", "#{alternate_on}#{mouse_any_flag}#{cursor_flag}"); state != "001\n" {
		t.Errorf("the terminal was not put back: %q", state)
	}
	s.chat("-c").see("> Once more.", "Half of three")
}

func chatServer(t *testing.T, home string) {
	s := newChatSetup(t, home, "conversations: {enabled: true}",
		editTurn("e", "two", "二"), modeltest.Turn{Text: "Edited from afar. 🌍"}, modeltest.Turn{Text: "Half of it", Hold: make(chan struct{})})
	out, err := s.command("token", "create", "chat").Output()
	if err != nil {
		t.Fatal(err)
	}
	token := strings.TrimSpace(string(out))
	server := servertest.Serve(t, s.command("serve", "--http", "127.0.0.1:0"), token)
	url := regexp.MustCompile(`Serving MCP on (\S+)/mcp`).FindStringSubmatch(server.Log())[1]

	env := []string{"HOME=" + t.TempDir(), "FORGE_WASM_TOKEN=" + token}
	term := inTerminal(t, env, "chat", "--server", url)
	term.see("default · acme/big")
	term.enter("Edit it.")
	term.see("Allow fs__edit?", "+ 二", chatAsks)
	term.enter("y")
	term.see("✓ fs__edit", "Edited from afar. 🌍", chatIdle)
	s.wantFile("one\n二\nthree\n")
	term.enter("More.")
	term.see("Half of it")
	term.press("Escape")
	term.see("Interrupted.", chatIdle)
	term.enter("/exit")
	term.see("exit code 0")
	inTerminal(t, env, "chat", "--server", url, "--continue").see("> Edit it.", "Edited from afar. 🌍")
}

func chatSurroundings(t *testing.T, home string) {
	s := newChatSetup(t, home, "",
		modeltest.Turn{Calls: []modeltest.Call{{ID: "h", Name: "text__hash", Arguments: `{"text": "abc"}`}}}, modeltest.Turn{Text: "# Plain `text`"})
	cmd := s.command("chat")
	if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(out), "forge-wasm run") {
		t.Errorf("with no terminal: %v: %s", cmd.ProcessState, out)
	}

	coloured := regexp.MustCompile(`\x1b\[([0-9]+;)*3[0-8][;m]`)
	term := inTerminal(t, s.env, "chat")
	term.see("LLM_MODEL", "no model")
	if !coloured.MatchString(term.tmux("capture-pane", "-p", "-e")) {
		t.Error("there is no colour")
	}

	s.env = append(s.env, "NO_COLOR=yes")
	term = s.chat("--log-level", "debug")
	term.say("Hash.", "Plain text", "\n  time=", "tool=text__hash", "\n"+strings.Repeat("─", 90)+"\n> "+chatIdle)
	if screen := term.tmux("capture-pane", "-p", "-e"); coloured.MatchString(screen) {
		t.Errorf("there is colour: %q", screen)
	}
}
