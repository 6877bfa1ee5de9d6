/* Which of the site's devices a client's name means, and which point a channel is. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/io_list.h"
#include "backend/site/select.h"
#include "backend/util/text.h"

enum {
	MOST_CHOICES = 200
};

static const struct {
	const char *prefix;
	bool output;
} channels[] = {
	{ "DI", false },    { "IN", false },  { "INPUT", false }, { "输入", false },
	{ "开入", false },  { "DO", true },   { "DQ", true },	  { "OUT", true },
	{ "OUTPUT", true }, { "输出", true }, { "开出", true },
};

/* What follows the channel's prefix, or NULL. */
static const char *after_prefix(const char *text, bool *output)
{
	for (size_t i = 0; i < COUNT(channels); i++) {
		size_t length = strlen(channels[i].prefix);

		if (!strncasecmp(text, channels[i].prefix, length) &&
		    !isalpha((uint8_t)text[length])) {
			*output = channels[i].output;
			return text + length + strspn(text + length, " -_#");
		}
	}
	return NULL;
}

int io_channel(const struct io_list *list, const struct sheet_row *row, bool *output)
{
	char *cell = io_cell(list, row, IO_POINT);
	char *type = io_cell(list, row, IO_TYPE);
	const char *digits = after_prefix(cell, output);

	if (!digits && after_prefix(type, output))
		digits = cell;
	size_t length = digits ? strspn(digits, "0123456789") : 0;
	int number = length && length < 5 && !digits[length] ? (int)strtol(digits, NULL, 10) : -1;

	free(cell);
	free(type);
	return number;
}

/* A numbered point that is on or off, and no setting. */
static const struct point_def *find_channels(const struct point_def *def, bool output)
{
	for (; def && def->name; def++)
		if (strchr(def->name, '#') && def->spec.type == SPEC_BOOL &&
		    !(def->flags & POINT_NOT_LIVE) && output == !!(def->flags & POINT_OUTPUT))
			return def;
	return NULL;
}

/* Only a device with outputs of that sort has terminals: on another, they are flags. */
static char *channel_point(const struct point_def *defs, int number, bool output)
{
	const struct point_def *def =
		find_channels(defs, true) ? find_channels(defs, output) : NULL;
	int stem = def ? (int)strcspn(def->name, "#") : 0;
	char *point =
		def ? xformat("%.*s%d%s", stem, def->name, number, def->name + stem + 1) : NULL;

	if (point && !point_def_matches(def, point, NULL))
		xreplace(&point, NULL);
	return point;
}

char *io_point(const struct io_list *list, const struct io_signal *signal,
	       const struct point_def *defs)
{
	char *cell = io_cell(list, signal->row, IO_POINT);
	int first = signal->group->first_channel;
	bool output;
	int number = io_channel(list, signal->row, &output);
	char *point =
		number >= 0 && first >= 0 ? channel_point(defs, number + 1 - first, output) : NULL;

	for (const struct point_def *def = defs; def && def->name && !point; def++)
		if (!strcasecmp(def->name, cell) || point_def_matches(def, cell, NULL))
			point = xstrdup(strchr(def->name, '#') ? cell : def->name);
	free(cell);
	return point;
}

/* Whether it has more than half of the group's points. */
static bool could_be(const struct io_list *list, const struct io_group *group,
		     struct device *device)
{
	size_t count = 0;

	LIST_EACH (&group->signals, struct io_signal, signal) {
		char *point = io_point(list, signal, device->defs);
		char *cell = io_cell(list, signal->row, IO_POINT);

		count += point || point_find(device, cell);
		free(point);
		free(cell);
	}
	return 2 * count > group->signals.count;
}

static void assign(struct io_group *group, struct device *device)
{
	group->device = device;
	xreplace(&group->ours, device_label(device));
}

static bool is_assigned(const struct io_list *list, const struct device *device)
{
	LIST_EACH (&list->groups, struct io_group, group)
		if (group->device == device)
			return true;
	return false;
}

/* With no site at hand, as in the office, any name is taken on trust. */
static bool take_name(struct io_list *list, struct io_group *group, const char *word,
		      struct error *err)
{
	struct list found = { 0 };

	if (!list->site->links.count)
		xreplace(&group->ours, word);
	else if (site_is_pattern(word))
		error_set(err, ERR_USAGE, _("\"%s\" is a pattern; a row names one device"), word);
	else if (site_select(list->site, word, SELECT_WRITE, &found, err))
		assign(group, found.items[0]);
	list_free(&found, NULL);
	return group->ours;
}

static bool take_given(struct io_list *list, const cJSON *pair, struct error *err)
{
	struct nearest nearest = { .typed = pair->string };

	LIST_EACH (&list->groups, struct io_group, group) {
		if (!strcasecmp(group->theirs, pair->string))
			return take_name(list, group, pair->valuestring, err);
		nearest_offer(&nearest, group->theirs);
	}
	nearest_error(&nearest, err, _("--devices names \"%s\", which is not in the list"),
		      pair->string);
	return false;
}

static void take_namesake(struct io_list *list, struct io_group *group)
{
	LIST_EACH (&list->site->devices, struct device, device)
		if (!group->ours && (!strcasecmp(device_label(device), group->theirs) ||
				     !strcmp(device->id, group->theirs)))
			assign(group, device);
}

static void ask_which(struct io_list *list, struct io_group *group, const struct list *devices)
{
	const struct io_signal *first = group->signals.items[0];
	struct list choices = { 0 };
	struct buffer names = { 0 };

	LIST_EACH (devices, struct device, device) {
		list_add(&choices, xformat(device->name ? "%s (%s)" : "%s", device_label(device),
					   device->id));
		if (device_at < 5)
			buffer_join(&names, "|", device_label(device));
	}
	list_add(&choices, xstrdup(_("None of them")));
	int answer = io_ask(list,
			    xformat(_("Which device is \"%s\", from row %d?"), group->theirs,
				    first->row->number),
			    &choices);

	if (answer >= 0 && (size_t)answer < devices->count)
		assign(group, devices->items[answer]);
	else
		list_add(
			&list->doubts,
			xformat(_("Which device is \"%s\"? Give a device that name, or add --devices \"%s=%s\"."),
				group->theirs, group->theirs,
				names.length ? names.data : "DEVICE"));
	buffer_free(&names);
}

static bool is_contested(const struct io_list *list, const struct io_group *group,
			 struct device *device)
{
	LIST_EACH (&list->groups, struct io_group, other)
		if (other != group && !other->ours && could_be(list, other, device))
			return true;
	return false;
}

/* Only a device that alone has the points, and that no other name could mean, is proposed. */
static void propose(struct io_list *list, struct io_group *group)
{
	struct list likely = { 0 };

	LIST_EACH (&list->site->devices, struct device, device)
		if (likely.count < MOST_CHOICES && could_be(list, group, device))
			list_add(&likely, device);
	if (likely.count == 1 && !is_assigned(list, likely.items[0]) &&
	    !is_contested(list, group, likely.items[0])) {
		assign(group, likely.items[0]);
	} else {
		bool any = !likely.count;

		LIST_EACH (&list->site->devices, struct device, device)
			if (any && likely.count < MOST_CHOICES)
				list_add(&likely, device);
		ask_which(list, group, &likely);
	}
	list_free(&likely, NULL);
}

/* A list that has a channel 0 may count from 0, or may mean some other terminal. */
static void find_first_channel(struct io_list *list, struct io_group *group)
{
	struct list choices = { 0 };
	bool has_zero = false;
	bool output;

	LIST_EACH (&group->signals, struct io_signal, signal)
		has_zero |= io_channel(list, signal->row, &output) == 0;
	if (!has_zero)
		return;
	list_add(&choices, xstrdup(_("From 0: their channel 0 is the device's channel 1")));
	list_add(&choices, xstrdup(_("From 1: their channel 1 is the device's channel 1")));
	group->first_channel = io_ask(
		list, xformat(_("\"%s\" has a channel 0. How does the list count?"), group->theirs),
		&choices);
	if (group->first_channel < 0)
		list_add(
			&list->doubts,
			xformat(_("\"%s\" has a channel 0, so its channels were left as written. Import it from a terminal, to say how they count."),
				group->theirs));
}

bool io_find_devices(struct io_list *list, struct error *err)
{
	cJSON *given = io_pairs("devices", list->given_devices, err);
	const cJSON *pair;
	bool good = given;

	cJSON_ArrayForEach (pair, given)
		good = good && take_given(list, pair, err);
	cJSON_Delete(given);
	LIST_EACH (&list->groups, struct io_group, group)
		take_namesake(list, group);
	LIST_EACH (&list->groups, struct io_group, group) {
		if (good)
			find_first_channel(list, group);
		if (good && !group->ours)
			propose(list, group);
	}
	return good;
}
