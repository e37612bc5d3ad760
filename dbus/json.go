package dbus

import (
	"encoding/json"
	"reflect"
	"strings"

	"acpid-ng/internal/event"
)

// maxReply is below the 32 MiB for which a bus would disconnect us.
const maxReply = 30 << 20

var errTooLarge = refusal(limitsExceeded, "the answer is too large for the bus")

// encodeJSON returns JSON whose strings are bus-safe and whose lists are never null.
func encodeJSON[T any](value T) (string, error) {
	sanitize(reflect.ValueOf(&value).Elem())
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return "", err
	}
	if text.Len() > maxReply {
		return "", errTooLarge
	}
	return strings.TrimSuffix(text.String(), "\n"), nil
}

// sanitize makes v's strings bus-safe, and its nil slices and maps empty. What v points
// to is shared with the daemon, so it is copied first.
func sanitize(v reflect.Value) {
	switch v.Kind() {
	case reflect.String:
		v.SetString(event.BusSafe(v.String()))
	case reflect.Pointer:
		if !v.IsNil() {
			v.Set(sanitizedCopy(v.Elem()).Addr())
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if field := v.Field(i); field.CanSet() {
				sanitize(field)
			}
		}
	case reflect.Slice:
		list := reflect.MakeSlice(v.Type(), v.Len(), v.Len())
		reflect.Copy(list, v)
		for i := range list.Len() {
			sanitize(list.Index(i))
		}
		v.Set(list)
	case reflect.Map:
		table := reflect.MakeMapWithSize(v.Type(), v.Len())
		for entry := v.MapRange(); entry.Next(); {
			table.SetMapIndex(sanitizedCopy(entry.Key()), sanitizedCopy(entry.Value()))
		}
		v.Set(table)
	}
}

func sanitizedCopy(v reflect.Value) reflect.Value {
	duplicate := reflect.New(v.Type()).Elem()
	duplicate.Set(v)
	sanitize(duplicate)
	return duplicate
}
