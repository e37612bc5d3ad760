// Package sysfs reads what the kernel tells of a device, which may be gone at
// any moment.
package sysfs

import (
	"os"
	"path/filepath"
	"strings"
)

// Root is where sysfs is mounted.
const Root = "/sys"

// Attribute is empty for a file that cannot be read.
func Attribute(folder, name string) string {
	text, _ := os.ReadFile(filepath.Join(folder, name))
	value, _, _ := strings.Cut(strings.TrimSuffix(string(text), "\n"), "\x00")
	return value
}

// Exists reports whether anything is at path, if only a dangling link.
func Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
