package timeline

import (
	"cmp"
	"strconv"

	"acpid-ng/internal/event"
)

// sessions has one for each user who is logged in.
type sessions struct {
	ids map[string]string
	// opened counts the logins.
	opened int
	// active is empty if nobody is.
	active string
}

// open makes the user the active one, and reports whether that took a login.
func (s *sessions) open(user string) (loggedIn bool) {
	s.active = user
	if s.ids[user] != "" {
		return false
	}
	if s.ids == nil {
		s.ids = map[string]string{}
	}
	s.opened++
	s.ids[user] = strconv.Itoa(s.opened)
	return true
}

func (s *sessions) event(name event.Name, user string) *event.Event {
	return event.New(name, s.ids[user], event.Fields{event.FieldUser: user, event.FieldSession: s.ids[user]})
}

func (p *player) login(user string) {
	loggedIn := p.sessions.open(user)
	p.activeUserChanged()
	if loggedIn {
		p.send(p.sessions.event(event.SessionLogin, user))
	}
}

func (p *player) logout(user string) {
	if p.sessions.ids[user] == "" {
		p.note(ofMachine, "the line does nothing, as "+user+" is not logged in")
		return
	}
	if p.sessions.active == user {
		p.sessions.active = ""
		p.activeUserChanged()
	}
	p.send(p.sessions.event(event.SessionLogout, user))
	delete(p.sessions.ids, user)
}

// activeUserChanged leaves a session that is neither locked nor idle, or none.
func (p *player) activeUserChanged() {
	p.note(ofMachine, "the active user is "+cmp.Or(p.sessions.active, "nobody"))
	p.facts.Locked, p.facts.Idle = false, false
	p.daemon.tellSeat()
	p.daemon.readFeed(event.FeedSessions, p.facts)
}
