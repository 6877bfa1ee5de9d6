#include "backend/core/place.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/loop/disk.h"
#include "backend/loop/lookup.h"
#include "backend/loop/task.h"
#include "backend/util/text.h"

#define ASK_AGAIN_AFTER MINUTE

struct place {
	const struct link *link;
	struct list addresses; /* texts, in one spelling each */
	bool local;	       /* one of them is this machine's */
	struct lookup lookup;
	int64_t asked; /* loop time at which the last lookup began */
	struct list waiters;
};

static struct place *place_find(const struct link *link)
{
	LIST_EACH (&link->site->guard.places, struct place, place)
		if (place->link == link)
			return place;
	return NULL;
}

static struct place *place_open(const struct link *link)
{
	struct place *place = place_find(link);

	if (!place) {
		place = xmemdup(&(struct place){ .link = link }, sizeof *place);
		list_add(&link->site->guard.places, place);
	}
	return place;
}

static bool has_address(const struct place *place, const char *address)
{
	LIST_EACH (&place->addresses, const char, known)
		if (!strcmp(known, address))
			return true;
	return false;
}

/* A connection to any of these reaches a server that listens on localhost. */
static const char *plain_spelling(const char *address)
{
	if (text_starts(address, "::ffff:") && strchr(address, '.'))
		address += strlen("::ffff:");
	if (!strcmp(address, "0.0.0.0") || !strcmp(address, "::") || !strcmp(address, "::1"))
		return "127.0.0.1";
	return address;
}

/* Only an address of this machine can be bound. Nothing is sent. */
static bool is_local(const struct address *address)
{
	int fd = socket(address->socket.ss_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	bool local =
		fd >= 0 && !bind(fd, (const struct sockaddr *)&address->socket, address->length);

	if (fd >= 0)
		close(fd);
	return local;
}

static void looked_up(void *context)
{
	struct place *place = context;

	for (size_t i = 0; i < place->lookup.count; i++) {
		const struct address *address = &place->lookup.addresses[i];
		const char *text = plain_spelling(address->text);

		if (!has_address(place, text))
			list_add(&place->addresses, xstrdup(text));
		place->local |= link_is_broker(place->link) && is_local(address);
	}
	LIST_EACH (&place->waiters, struct task, task)
		task_wake(task);
}

void place_refresh(struct link *link)
{
	struct place *place = place_open(link);

	if (link_is_serial(link) || place->lookup.job)
		return;
	place->asked = loop_now(link->site->loop);
	lookup_start(&place->lookup, link->site->loop, link->host, 0, looked_up, place);
}

/* Afresh each time, since a port that is plugged in again may get another's number. */
static void find_port(struct place *place)
{
	char *path = disk_real_path(place->link->host);

	if (!task_cancelled())
		list_free(&place->addresses, free);
	list_add(&place->addresses, path);
}

/* The time counts from the lookup's start, so that one that hangs holds up only the first write. */
static void await_lookup(struct place *place, int64_t ms)
{
	struct loop *loop = place->link->site->loop;

	list_add(&place->waiters, task_current());
	if (place->lookup.job && loop_now(loop) < place->asked + ms)
		task_wait(place->asked + ms - loop_now(loop));
	list_remove(&place->waiters, task_current());
}

void places_await(const struct list *links, int64_t ms)
{
	LIST_EACH (links, struct link, link) {
		struct place *place = place_open(link);

		if (link_is_serial(link))
			find_port(place);
		else if (!place->lookup.loop ||
			 loop_now(link->site->loop) - place->asked >= ASK_AGAIN_AFTER)
			place_refresh(link);
	}
	LIST_EACH (links, struct link, link)
		await_lookup(place_open(link), ms);
}

/* Such as relay and relay+http, mqtt and mqtts, or any two that reach one kind of device. */
static bool are_sister_schemes(const struct link *a, const struct link *b)
{
	size_t length = strcspn(a->scheme->name, "+");

	return a->scheme != b->scheme &&
	       ((link_is_broker(a) && link_is_broker(b)) || a->scheme->kind == b->scheme->kind ||
		(length == strcspn(b->scheme->name, "+") &&
		 !strncmp(a->scheme->name, b->scheme->name, length)));
}

bool places_may_meet(const struct link *a, const struct link *b)
{
	if (link_is_serial(a) || link_is_serial(b))
		return link_is_serial(a) && link_is_serial(b);
	return a->port == b->port || are_sister_schemes(a, b);
}

enum likeness places_compare(const struct link *a, const struct link *b)
{
	if (!places_may_meet(a, b))
		return PLACES_DIFFER;
	enum likeness at_one_host = a->port == b->port ? PLACES_SAME : PLACES_ALIKE;
	const struct place *first = place_find(a);
	const struct place *second = place_find(b);

	if (!(link_is_serial(a) ? strcmp : strcasecmp)(a->host, b->host))
		return at_one_host;
	if (!first || !second || !first->addresses.count || !second->addresses.count)
		return link_is_serial(a) ? PLACES_DIFFER : PLACES_UNKNOWN;
	LIST_EACH (&first->addresses, const char, address)
		if (has_address(second, address))
			return at_one_host;
	return first->local && second->local ? PLACES_ALIKE : PLACES_DIFFER;
}

static void place_free(void *item)
{
	struct place *place = item;

	lookup_cancel(&place->lookup);
	list_free(&place->addresses, free);
	list_free(&place->waiters, NULL);
	free(place);
}

void place_free_all(struct site *site)
{
	list_free(&site->guard.places, place_free);
}
