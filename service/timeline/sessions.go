package timeline

import (
	"cmp"
	"strconv"

	"acpid-ng/internal/event"
)

// A session is a user's, from the login to the logout. While it is active, the facts have its state.
type session struct {
	id           string
	locked, idle bool
}

type sessions struct {
	byUser map[string]session
	// opened counts the logins.
	opened int
	// active is empty if nobody is.
	active string
}

func (s *sessions) open(user string) {
	s.opened++
	s.byUser[user] = session{id: strconv.Itoa(s.opened)}
}

func (s *sessions) event(name event.Name, user string) *event.Event {
	id := s.byUser[user].id
	return event.New(name, id, event.Fields{event.FieldUser: user, event.FieldSession: id})
}

func (p *player) login(user string) {
	if _, loggedIn := p.sessions.byUser[user]; loggedIn {
		p.activate(user)
		return
	}
	p.sessions.open(user)
	p.activate(user)
	p.send(p.sessions.event(event.SessionLogin, user))
}

func (p *player) logout(user string) {
	if _, loggedIn := p.sessions.byUser[user]; !loggedIn {
		p.note(ofMachine, "the line does nothing, as "+user+" is not logged in")
		return
	}
	if p.sessions.active == user {
		p.activate("")
	}
	p.send(p.sessions.event(event.SessionLogout, user))
	delete(p.sessions.byUser, user)
}

// activate takes "" for nobody.
func (p *player) activate(user string) {
	s := &p.sessions
	if last, found := s.byUser[s.active]; found {
		s.byUser[s.active] = session{last.id, p.facts.Locked, p.facts.Idle}
	}
	s.active, p.facts.Locked, p.facts.Idle = user, s.byUser[user].locked, s.byUser[user].idle
	p.note(ofMachine, "the active user is "+cmp.Or(user, "nobody"))
	p.daemon.tellSeat()
	p.daemon.readFeed(event.FeedSessions, p.facts)
}
