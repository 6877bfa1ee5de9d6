/* What a broker link subscribes to. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/util/text.h"

const struct list *link_patterns(struct link *link)
{
	if (link->only.count)
		return &link->only;
	const char *given = options_given(&link->options, "only");
	char *copy = xstrdup(given ? given : "");
	char *rest = copy;

	for (char *pattern; (pattern = strsep(&rest, ", "));)
		if (*pattern)
			list_add(&link->only, xstrdup(pattern));
	if (!link->only.count)
		list_add(&link->only, xstrdup("*"));
	free(copy);
	return &link->only;
}

/* Whether every topic that `narrow` matches is matched by `wide`. */
static bool covers(const char *wide, const char *narrow)
{
	if (*narrow == '$' && *wide != '$')
		return false;
	for (;;) {
		size_t wide_level = strcspn(wide, "/");
		size_t narrow_level = strcspn(narrow, "/");

		if (*wide == '#' || *narrow == '#')
			return *wide == '#';
		if (*wide != '+' &&
		    (wide_level != narrow_level || memcmp(wide, narrow, wide_level)))
			return false;
		wide += wide_level;
		narrow += narrow_level;
		if (!*wide || !*narrow)
			return *wide == *narrow;
		wide++;
		narrow++;
	}
}

static bool is_covered(const struct list *filters, const char *filter)
{
	LIST_EACH (filters, char, other)
		if (covers(other, filter))
			return true;
	return false;
}

/* Overlapping filters can make a broker deliver a message twice. */
static void add_uncovered(struct list *filters, const char *filter)
{
	size_t kept = 0;

	if (is_covered(filters, filter))
		return;
	LIST_EACH (filters, char, other) {
		if (covers(filter, other))
			free(other);
		else
			filters->items[kept++] = other;
	}
	filters->count = kept;
	list_add(filters, xstrdup(filter));
}

void link_filters(struct link *link, struct list *filters)
{
	struct list wanted = { 0 };

	if (link->main)
		return;
	LIST_EACH (link_patterns(link), char, pattern)
		REGISTRY_EACH (drivers, struct driver, driver)
			if ((*driver)->topics)
				(*driver)->topics(link, pattern, &wanted);
	LIST_EACH (&wanted, char, filter)
		add_uncovered(filters, filter);
	LIST_EACH (&link->extra_filters, char, filter)
		add_uncovered(filters, filter);
	list_free(&wanted, free);
}

static bool is_valid(const char *filter)
{
	for (const char *at = filter; (at = strpbrk(at, "+#")); at++)
		if ((at != filter && at[-1] != '/') || (at[1] && (*at == '#' || at[1] != '/')))
			return false;
	return *filter && !text_has_control(filter) && strlen(filter) <= UINT16_MAX;
}

bool link_subscribe(struct link *link, const char *filter, struct error *err)
{
	struct list present = { 0 };

	if (!link_is_broker(link))
		return fail(err, ERR_USAGE, _("%s is not a broker"), link_label(link));
	if (!is_valid(filter))
		return fail(
			err, ERR_USAGE,
			_("\"%s\" is not a topic filter: + stands for one whole level, and # for all the last ones"),
			filter);
	link_filters(link, &present);
	if (!is_covered(&present, filter)) {
		list_add(&link->extra_filters, xstrdup(filter));
		if (link->state == LINK_UP && link->attached)
			link->transport->subscribe(link, filter);
	}
	list_free(&present, free);
	return true;
}
