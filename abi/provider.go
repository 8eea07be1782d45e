package abi

// OpProvider has a model.Request as its body. The guest sends the reply's events with
// [RequestEmit], and then replies with null, or with a model.Error. The host gives an
// error that has a status and no code the usual code for that status.
const OpProvider = "provider"

// RequestEmit takes a model.Event, during [OpProvider]. One that is not valid ends the call.
const RequestEmit = "emit"
