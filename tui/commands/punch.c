/* `punch` keeps the engineer's own items, and `adopt` claims work that was done without a name. */
#include "backend/commission/punch.h"

#include <stdlib.h>
#include <string.h>

#include "tui/commands/commission.h"

static const char *text_of(const cJSON *item, const char *key)
{
	return json_string(item, key) ? json_string(item, key) : "";
}

static cJSON *brief(const cJSON *item)
{
	const cJSON *closed = json_get(item, "closed");
	cJSON *row = cJSON_CreateObject();
	int64_t time = 0;

	clock_parse(text_of(closed ? closed : item, "time"), &time);
	cJSON_AddItemToObject(row, N_("item"), cJSON_Duplicate(json_get(item, "number"), false));
	cJSON_AddStringToObject(row, N_("class"), text_of(item, "class"));
	cJSON_AddStringToObject(row, N_("state"), closed ? _("resolved") : _("outstanding"));
	cJSON_AddStringToObject(row, N_("when"), clock_local(time).text);
	cJSON_AddStringToObject(row, N_("user"), text_of(closed ? closed : item, "user"));
	json_printf(row, N_("device"), "%s%s%s", text_of(item, "device"),
		    *text_of(item, "point") ? " " : "", text_of(item, "point"));
	json_printf(row, N_("description"), "%s%s%s", text_of(item, "text"),
		    *text_of(closed, "note") ? "; " : "", text_of(closed, "note"));
	return row;
}

static int list_items(struct call *call, const char *text UNUSED)
{
	struct journal_filter filter = site_history(call->site, 0);
	struct error err;
	cJSON *items = punch_read(call->site->journal, &filter, &err);
	cJSON *rows = cJSON_CreateArray();
	const cJSON *item;
	int status = items ? STATUS_OK : call_error(call, &err);

	cJSON_ArrayForEach (item, items)
		cJSON_AddItemToArray(rows, call_is_json(call) ? cJSON_Duplicate(item, true)
							      : brief(item));
	if (items && !items->child)
		call_say(call, _("This site has no punch items of your own."));
	call_table(call, rows);
	cJSON_Delete(items);
	return status;
}

static int add_item(struct call *call, const char *text)
{
	const char *word = options_given(&call->flags, "device");
	const struct word *grade = word_by_text(punch_classes, options_text(&call->flags, "class"));
	struct list devices = { 0 };
	struct error err;

	if (!*text)
		return call_fail(call, STATUS_USAGE, _("say what is open, as in: punch add TEXT"));
	if (word && !call_select(call, word, true, &devices))
		return STATUS_USAGE;
	struct punch_item item = { .client = call->client,
				   .device = devices.count == 1 ? devices.items[0] : NULL,
				   .point = options_given(&call->flags, "point"),
				   .grade = grade->word,
				   .text = text };

	list_free(&devices, NULL);
	if (word && !item.device)
		return call_fail(call, STATUS_USAGE, _("an item is about one device"));
	int number = punch_add(call->site, &item, &err);

	if (!number)
		return call_error(call, &err);
	call_say(call, _("Added punch item %d, class %s (%s)."), number, grade->word,
		 _(grade->label));
	return STATUS_OK;
}

static int mark_item(struct call *call, const char *note)
{
	bool closed = !strcmp(call->argv[0], "close");
	struct error err;
	long number;

	if (call->argc < 2 || !text_to_integer(call->argv[1], &number))
		return call_fail(call, STATUS_USAGE, _("give the item's number; punch lists them"));
	if (!punch_mark(call->site, call->client, number, closed, note, &err))
		return call_error(call, &err);
	call_say(call, closed ? _("Closed punch item %ld.") : _("Punch item %ld is open again."),
		 number);
	return STATUS_OK;
}

static const struct verb {
	const char *word;
	int (*run)(struct call *call, const char *text);
	int first; /* the argument at which its text begins */
} verbs[] = {
	{ "list", list_items, 1 },
	{ "add", add_item, 1 },
	{ "close", mark_item, 2 },
	{ "reopen", mark_item, 2 },
};

static int run_punch(struct call *call)
{
	struct nearest nearest = { .typed = call->argc ? call->argv[0] : "list" };
	struct buffer text = { 0 };
	struct error err;

	for (const struct verb *verb = verbs; verb < verbs + COUNT(verbs); verb++) {
		nearest_offer(&nearest, verb->word);
		if (strcmp(verb->word, nearest.typed))
			continue;
		for (int i = verb->first; i < call->argc; i++)
			buffer_join(&text, " ", call->argv[i]);
		int status = verb->run(call, text.data ? text_trim(text.data) : "");

		buffer_free(&text);
		return status;
	}
	nearest_error(&nearest, &err, _("punch takes list, add, close or reopen, not \"%s\""),
		      nearest.typed);
	return call_error(call, &err);
}

static void complete(struct completion *completion)
{
	for (size_t i = 0; !completion->argc && i < COUNT(verbs); i++)
		complete_offer(completion, "%s", verbs[i].word);
}

static const struct option_def flags[] = {
	{ .name = "class",
	  .help = N_("Close it before operation (A), before handover (B), or afterwards (C)"),
	  .spec = { .type = SPEC_WORD, .words = punch_classes },
	  .fallback = "B",
	  .hint = "CLASS" },
	{ .name = "device", .help = N_("The device that the item is about"), .hint = "DEVICE" },
	{ .name = "point", .help = N_("The point that the item is about"), .hint = "POINT" },
	{ 0 },
};

static const struct command punch_command = {
	.name = "punch",
	.usage = "[list|add TEXT...|close N [TEXT...]|reopen N]",
	.help = N_("List, add or close punch items of your own"),
	.example = "-s east.ini punch add --class A --device panel Gland missing",
	.group = GROUP_COMMISSION,
	.most = ANY_NUMBER,
	.flags = flags,
	.complete = complete,
	.run = run_punch,
};
REGISTER(commands, punch_command);

static int run_adopt(struct call *call)
{
	struct error err;

	if (!call->site->name)
		return call_fail(call, STATUS_USAGE,
				 _("this site has no name; give it one in its site file"));
	int count = history_unclaimed(call->site);

	if (!journal_adopt(call->site->journal, &err))
		return call_error(call, &err);
	call_say(
		call,
		_("What was done at these addresses without a name now belongs to %s. Results: %d."),
		call->site->name, count);
	return STATUS_OK;
}

static const struct command adopt_command = {
	.name = "adopt",
	.usage = "",
	.help = N_("Claim for this site what was done at its addresses before it had a name"),
	.example = "-s east.ini adopt",
	.group = GROUP_COMMISSION,
	.run = run_adopt,
};
REGISTER(commands, adopt_command);
