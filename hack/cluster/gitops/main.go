// Command gitops judges objects as Flux and Argo CD do, with the libraries that they use.
//
// It reads a JSON list of {object, script} and prints a list with one answer for each: what the
// Lua script returns or, where there is no script, what kstatus says.
package main

import (
	"encoding/json"
	"log"
	"os"

	"github.com/fluxcd/cli-utils/pkg/kstatus/status"
	lua "github.com/yuin/gopher-lua"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	luajson "layeh.com/gopher-json"
)

type request struct {
	Object json.RawMessage `json:"object"`
	Script string          `json:"script"`
}

func kstatus(text []byte) (any, error) {
	var object unstructured.Unstructured
	if err := object.UnmarshalJSON(text); err != nil {
		return nil, err
	}
	result, err := status.Compute(&object)
	if err != nil {
		return nil, err
	}
	return map[string]string{"status": result.Status.String(), "message": result.Message}, nil
}

// Argo CD gives a script the base and table libraries, and of os only the clock. It has no string
// library unless an administrator turns that on.
func runLua(script string, text []byte) (any, error) {
	state := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer state.Close()
	for _, open := range []lua.LGFunction{lua.OpenPackage, lua.OpenBase, lua.OpenTable, lua.OpenOs} {
		state.Push(state.NewFunction(open))
		state.Call(0, 0)
	}
	if err := state.DoString(`os = { date = os.date, time = os.time }; package.loaded.os = os`); err != nil {
		return nil, err
	}
	object, err := luajson.Decode(state, text)
	if err != nil {
		return nil, err
	}
	state.SetGlobal("obj", object)
	if err := state.DoString(script); err != nil {
		return nil, err
	}
	encoded, err := luajson.Encode(state.Get(-1))
	return json.RawMessage(encoded), err
}

func answer(each request) (any, error) {
	if each.Script == "" {
		return kstatus(each.Object)
	}
	return runLua(each.Script, each.Object)
}

func main() {
	var requests []request
	if err := json.NewDecoder(os.Stdin).Decode(&requests); err != nil {
		log.Fatal(err)
	}
	answers := make([]any, len(requests))
	for i, each := range requests {
		var err error
		if answers[i], err = answer(each); err != nil {
			log.Fatalf("request %d: %v", i, err)
		}
	}
	if err := json.NewEncoder(os.Stdout).Encode(answers); err != nil {
		log.Fatal(err)
	}
}
