#include "backend/commission/report.h"

#include <stdlib.h>
#include <string.h>

#include "backend/commission/punch.h"
#include "backend/core/deferred.h"
#include "backend/util/text.h"

/* Entries of the journal under keys that the group owns, in order of first arrival. */
struct group {
	char *key;
	const cJSON *first, *last;
	int count;
};

struct groups {
	struct list all;
	struct map index;
};

/* Takes the key. */
static struct group *group_add(struct groups *groups, char *key, const cJSON *entry)
{
	struct group *group = map_get(&groups->index, key);

	if (group) {
		free(key);
	} else {
		group = xcalloc(1, sizeof *group);
		*group = (struct group){ .key = key, .first = entry };
		list_add(&groups->all, group);
		map_put(&groups->index, key, group);
	}
	group->last = entry;
	return group;
}

static void groups_free(struct groups *groups)
{
	LIST_EACH (&groups->all, struct group, group)
		free(group->key);
	list_free(&groups->all, free);
	map_free(&groups->index);
}

static bool is(const cJSON *entry, const char *key, const char *text)
{
	return !strcmp(entry_text(entry, key), text);
}

static const struct request *visit_of(const struct report_source *source, const cJSON *entry)
{
	LIST_EACH (source->visits, struct request, request)
		if (is(entry, "device", device_label(request->device)))
			return request;
	return NULL;
}

static void format_versions(struct buffer *out, const cJSON *entry, const struct kind *kind)
{
	const cJSON *version;

	cJSON_ArrayForEach (version, json_get(entry, "versions")) {
		const struct point_def *def =
			kind && version->string ? kind_point(kind, version->string) : NULL;

		buffer_printf(out, "%s%s: ", out->length ? "\n" : "",
			      def && def->label ? _(def->label) : version->string);
		json_format(out, version);
	}
}

static void add_device(struct report *report, const cJSON *entry, const struct request *visit)
{
	bool silent = visit && visit->outcome != OUTCOME_ANSWERED && !visit->device->heard;
	cJSON *row = report_row(report, TABLE_DEVICES, TONE_PLAIN);
	const struct kind *kind = kind_find(entry_text(entry, "model"));
	struct buffer versions = { 0 };

	format_versions(&versions, entry, kind);
	report_stamp(report, row, entry, "time");
	report_cell(row, "Kind", kind ? _(kind->label) : entry_text(entry, "model"));
	report_cell(row, "Address", entry_text(entry, "device_id"));
	report_cell(row, "Versions", versions.length ? versions.data : _("none given"));
	buffer_free(&versions);
	if (!silent)
		return;
	report_cell(row, "Remarks", _("It did not answer when this report was made."));
	report_punch(report, entry, _("link"), "%s %s",
		     _("It did not answer when this report was made."), visit->detail);
}

static int by_key(const void *a, const void *b)
{
	return text_compare((*(struct group *const *)a)->key, (*(struct group *const *)b)->key);
}

static void add_devices(struct report *report, const struct report_source *source,
			const cJSON *entries)
{
	struct groups groups = { 0 };
	const cJSON *entry;

	cJSON_ArrayForEach (entry, entries) {
		struct group *group = group_add(
			&groups,
			xformat("%s\n%s", entry_text(entry, "device"), entry_text(entry, "origin")),
			entry);

		if (cJSON_GetArraySize(json_get(entry, "versions")))
			group->first = entry;
	}
	list_sort(&groups.all, by_key);
	LIST_EACH (&groups.all, struct group, group)
		add_device(report, group->first, visit_of(source, group->first));
	groups_free(&groups);
}

static bool is_in_doubt(const cJSON *entry)
{
	return is(entry, "outcome", "unknown") || is(entry, "outcome", "mismatch") ||
	       is(entry, "outcome", "pending");
}

static void add_command(struct report *report, enum report_table table, const cJSON *entry)
{
	bool refused = is(entry, "outcome", "refused");
	cJSON *row =
		report_row(report, table, is_in_doubt(entry) || refused ? TONE_BAD : TONE_PLAIN);
	const char *point = entry_text(entry, "point");

	report_stamp(report, row, entry, "time");
	report_cell(row, "User", entry_text(entry, "user"));
	report_cell(row, "Command", entry_text(entry, "command"));
	report_cell(row, "Item", *point ? point : entry_text(entry, "command"));
	report_cell(row, "Before", entry_text(entry, "before"));
	report_cell(row, "After", entry_text(entry, "after"));
	report_cell(row, "Result", _(entry_text(entry, "outcome")));
	report_cell(row, "Remarks", report_reword(report, entry_text(entry, "detail")));
}

static void add_if_open(struct report *report, const cJSON *last)
{
	const char *after = entry_text(last, "after");

	if (is_in_doubt(last))
		report_punch(report, last, entry_text(last, "command"), _("The outcome is %s. %s"),
			     _(entry_text(last, "outcome")),
			     report_reword(report, entry_text(last, json_get(last, "detail")
									    ? "detail"
									    : "recovery")));
	else if (json_get(last, "override") && strcmp(after, "none") && strcmp(after, "off"))
		report_punch(report, last, entry_text(last, "point"),
			     _("The last command left this at %s, an override or a pause."), after);
}

/* A write in doubt stays open until a later one to the same point ends well. */
static void add_commands(struct report *report, const cJSON *entries)
{
	struct groups groups = { 0 };
	const cJSON *entry;

	cJSON_ArrayForEach (entry, entries) {
		const char *point = entry_text(entry, "point");
		bool unsent =
			is(entry, "outcome", "unreachable") || is(entry, "outcome", "blocked");

		add_command(report, TABLE_COMMANDS, entry);
		if (unsent || is(entry, "outcome", "refused"))
			continue;
		if (json_get(entry, "setting"))
			add_command(report, TABLE_SETTINGS, entry);
		group_add(&groups,
			  xformat("%s\n%s\n%s", entry_text(entry, "origin"),
				  entry_text(entry, "device"),
				  *point ? point : entry_text(entry, "command")),
			  entry);
	}
	LIST_EACH (&groups.all, struct group, group)
		add_if_open(report, group->last);
	groups_free(&groups);
}

/* An alarm may have ended while no console was open. Returns the device, if it now shows that. */
static struct device *shown_over(const struct report_source *source, const cJSON *entry)
{
	const struct request *visit = visit_of(source, entry);
	const char *name = entry_text(entry, "alarm");

	if (source->history.until || !is(entry, "origin", journal_origin(source->site)))
		return NULL;
	LIST_EACH (&source->site->links, struct link, link)
		if (link_is_shared(link) && is(entry, "device", device_label(link->device)))
			return link->state == LINK_UP &&
					       !alarm_find(source->site, link->device, name)
				       ? link->device
				       : NULL;
	LIST_EACH (&source->site->rules, struct alarm_rule, rule)
		if (rule->delay && !strcmp(rule->name, name))
			return NULL;
	if (!visit || visit->outcome != OUTCOME_ANSWERED)
		return NULL;
	const struct alarm *alarm = alarm_find(source->site, visit->device, name);

	return alarm && alarm->active ? NULL : visit->device;
}

static void add_alarm(struct report *report, const struct report_source *source,
		      const struct group *group)
{
	bool raised = !is(group->last, "state", "cleared");
	const struct device *over = raised ? shown_over(source, group->last) : NULL;
	bool open = raised && json_get(group->last, "device") && !over;
	cJSON *row = report_row(report, TABLE_ALARMS, open ? TONE_BAD : TONE_PLAIN);
	const char *text = report_reword(report, entry_text(group->last, "text"));

	report_stamp(report, row, group->last, "time");
	report_cell(row, "Alarm", entry_text(group->last, "alarm"));
	report_cell(row, "Description", text);
	report_number(row, "Times raised", MAX(group->count, 1));
	report_cell(row, "Last state", open ? _("not cleared") : _("cleared"));
	if (raised && !json_get(group->last, "device"))
		report_cell(row, "Last state", _("raised"));
	if (open)
		report_punch(report, group->last, entry_text(group->last, "alarm"),
			     _("The alarm was not seen to clear: %s"), text);
	if (over)
		journal_alarm_over(source->site->journal, over, entry_text(group->last, "alarm"),
				   entry_text(group->last, "text"));
}

static void add_alarms(struct report *report, const struct report_source *source,
		       const cJSON *entries)
{
	struct groups groups = { 0 };
	const cJSON *entry;

	cJSON_ArrayForEach (entry, entries) {
		bool cleared = is(entry, "state", "cleared");

		if (!cleared && !is(entry, "state", "raised") && !is(entry, "state", "standing"))
			continue;
		char *key = xformat("%s\n%s\n%s", entry_text(entry, "origin"),
				    entry_text(entry, "device"), entry_text(entry, "alarm"));
		const struct group *known = map_get(&groups.index, key);

		/* A later run, or a second console, sees the same alarm again. */
		if (known && is(known->last, "state", "cleared") == cleared)
			free(key);
		else
			group_add(&groups, key, entry)->count += !cleared;
	}
	LIST_EACH (&groups.all, struct group, group)
		add_alarm(report, source, group);
	groups_free(&groups);
}

/* Whether the engineer has since put every value back with a command of their own. */
static bool was_put_back(const cJSON *put_back, const cJSON *commands)
{
	const cJSON *value;
	const cJSON *command;

	cJSON_ArrayForEach (value, json_get(put_back, "values")) {
		bool back = false;

		cJSON_ArrayForEach (command, commands)
			if (cJSON_IsString(value) && value->string &&
			    is(command, "point", value->string) &&
			    is(command, "device", entry_text(put_back, "device")) &&
			    strcmp(entry_text(command, "time"), entry_text(put_back, "time")) > 0)
				back = is(command, "outcome", "confirmed") &&
				       is(command, "after", value->valuestring);
		if (!back)
			return false;
	}
	return true;
}

static void add_put_backs(struct report *report, const cJSON *entries, const cJSON *commands)
{
	const cJSON *entry;

	cJSON_ArrayForEach (entry, entries)
		if (is(entry, "state", "open") && !was_put_back(entry, commands))
			report_punch(report, entry, _("Checkout"),
				     _("It was not seen to put back %s."),
				     report_reword(report, entry_text(entry, "text")));
}

/* Only an item of the last class may stay open past the handover. */
static void add_own_item(struct report *report, const cJSON *item)
{
	const struct word *grade = word_by_text(punch_classes, entry_text(item, "class"));
	const cJSON *closed = json_get(item, "closed");
	int number = 0;

	json_integer(json_get(item, "number"), &number);
	char *name = xformat(grade ? "%s (%s)" : "%s", entry_text(item, "class"),
			     grade ? _(grade->label) : "");
	char *text = xformat(_("Item %d, class %s: %s"), number, name, entry_text(item, "text"));

	report_digest_item(report, item);
	if (closed) {
		cJSON *row = report_row(report, TABLE_CLOSED, TONE_PLAIN);

		report_stamp(report, row, closed, "time");
		report_stamp(report, row, item, "");
		report_cell(row, "Item", entry_text(item, "point"));
		report_cell(row, "Description", text);
		report_cell(row, "Closed by", entry_text(closed, "user"));
		report_cell(row, "Remarks", entry_text(closed, "note"));
	} else {
		report_punch(report, item, entry_text(item, "point"), "%s", text);
		if (!grade || grade[1].word)
			report_at_best(report, VERDICT_FAILED);
	}
	free(name);
	free(text);
}

static bool add_own_items(struct report *report, const struct report_source *source,
			  struct error *err)
{
	cJSON *items = punch_read(source->site->journal, &source->history, err);
	const cJSON *item;

	cJSON_ArrayForEach (item, items)
		add_own_item(report, item);
	bool good = items;

	cJSON_Delete(items);
	return good;
}

static void add_deferred(struct report *report, struct site *site, const cJSON *entries)
{
	const cJSON *entry;

	deferred_recall(site, NULL);
	cJSON_ArrayForEach (entry, entries) {
		const struct deferred *deferred = deferred_inherit(site, entry);
		struct buffer stored = { 0 }, running = { 0 };

		if (!deferred)
			continue;
		deferred_format(&stored, deferred->stored);
		deferred_format(&running, deferred->running);
		report_punch(
			report, entry, entry_text(entry, "point"),
			_("%s is stored, and waits for a restart. Until then the device runs on %s."),
			buffer_text(&stored), buffer_text(&running));
		buffer_free(&stored);
		buffer_free(&running);
	}
}

static cJSON *read_kind(struct report *report, const struct report_source *source, unsigned kind,
			struct error *err)
{
	struct journal_filter filter = source->history;

	filter.kinds = kind;
	filter.newest = kind == JOURNAL_CHECK;
	if (kind == JOURNAL_DEFERRED || kind == JOURNAL_PUT_BACK)
		filter.since = 0;
	/* These are replaced whenever they are used. */
	if (kind == JOURNAL_LIST || kind == JOURNAL_DEVICE)
		filter.until = 0;
	return history_read(source->site->journal, &filter, &report->cut, err);
}

bool report_gather(struct report *report, const struct report_source *source, struct error *err)
{
	enum {
		LISTS,
		CHECKS,
		PUT_BACKS,
		COMMANDS,
		ALARMS,
		DEFERRED,
		DEVICES
	};
	static const unsigned kinds[] = { JOURNAL_LIST,	   JOURNAL_CHECK, JOURNAL_PUT_BACK,
					  JOURNAL_COMMAND, JOURNAL_ALARM, JOURNAL_DEFERRED,
					  JOURNAL_DEVICE };
	cJSON *entries[COUNT(kinds)] = { 0 };
	const char *site = source->history.site;
	bool good = true;

	*report = (struct report){ .source = source,
				   .form = source->form,
				   .site = xstrdup(*site ? site : _("Unnamed site")),
				   .facts = cJSON_CreateObject(),
				   .totals = cJSON_CreateObject(),
				   .proof = cJSON_CreateObject(),
				   .tests = cJSON_CreateArray() };
	for (int i = 0; i < REPORT_TABLES; i++)
		if (i != TABLE_DIFFERENCES || source->differences)
			report->tables[i] = cJSON_CreateArray();
	for (size_t i = 0; good && i < COUNT(kinds); i++) {
		entries[i] = read_kind(report, source, kinds[i], err);
		good = entries[i];
	}
	/* First, and on the punch list: what was left out may have been open. */
	if (report->cut)
		report_punch(
			report, NULL, _("Left out"),
			_("Entries before the newest %d of a kind; narrow the report with --since."),
			JOURNAL_READ_MOST);
	report_add_checks(report, entries[LISTS], entries[CHECKS], source->list);
	good = good && add_own_items(report, source, err);
	add_put_backs(report, entries[PUT_BACKS], entries[COMMANDS]);
	add_commands(report, entries[COMMANDS]);
	add_deferred(report, source->site, entries[DEFERRED]);
	add_alarms(report, source, entries[ALARMS]);
	add_devices(report, source, entries[DEVICES]);
	report_add_settings(report, source);
	report_add_cover(report, source);
	for (size_t i = 0; i < COUNT(kinds); i++)
		cJSON_Delete(entries[i]);
	return good;
}
