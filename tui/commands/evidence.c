/* `evidence` cuts a period out of the black box, for a vendor. */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/store/capture.h"
#include "backend/store/excerpt_page.h"
#include "tui/commands/blackbox.h"
#include "tui/commands/chronicle.h"
#include "tui/commands/commission.h"

static bool is_page(const char *path)
{
	const char *dot = strrchr(path, '.');

	return dot && (!strcasecmp(dot, ".html") || !strcasecmp(dot, ".htm"));
}

/* The period shrinks to what was recorded of it. */
static bool fit_period(struct excerpt *excerpt, const struct past *past, struct error *err)
{
	int64_t first = past_nearest(past, MAX(excerpt->since, 1), 1);

	if (!first || first > excerpt->until)
		return past_holds(past, first ? excerpt->until : excerpt->since, err);
	excerpt->since = first;
	excerpt->until = past_nearest(past, excerpt->until, -1);
	return true;
}

static bool make_page(struct call *call, struct excerpt *excerpt, struct past *past,
		      struct buffer *out, struct error *err)
{
	struct chronicle_query query = { excerpt->since, excerpt->until, excerpt->words };
	struct chronicle chronicle = { 0 };
	bool good = chronicle_read(call->app, &query, &chronicle, err) &&
		    excerpt_page(excerpt, past, call->app->site, &chronicle.events, out, err);

	chronicle_free(&chronicle);
	return good;
}

static void report(struct call *call, const struct excerpt *excerpt, const char *path)
{
	if (call_is_json(call)) {
		cJSON *row = cJSON_CreateObject();

		cJSON_AddStringToObject(row, "file", path);
		cJSON_AddStringToObject(row, "since", clock_utc(excerpt->since).text);
		cJSON_AddStringToObject(row, "until", clock_utc(excerpt->until).text);
		cJSON_AddNumberToObject(row, "devices",
					(double)(excerpt->chosen.count + excerpt->carriers.count));
		cJSON_AddNumberToObject(row, "frames", (double)excerpt->frames);
		call_row(call, NULL, row);
		return;
	}
	call_say(call, _("Wrote %s: %zu frames, from %s to %s."), path, excerpt->frames,
		 clock_local(excerpt->since).text, clock_local(excerpt->until).text);
	LIST_EACH (&excerpt->carriers, const char, name)
		call_say(call, _("It holds the frames of %s too, through which the others speak."),
			 name);
}

static int cut(struct call *call, struct excerpt *excerpt, struct past *past, const char *path)
{
	const struct file_kind *kind = is_page(path) ? &excerpt_page_file : &capture_file;
	struct buffer out = { 0 };
	struct error err;
	bool good = disk_may_write(path, kind, NULL, NULL, &err) &&
		    fit_period(excerpt, past, &err) &&
		    (is_page(path) ? make_page(call, excerpt, past, &out, &err)
				   : excerpt_capture(excerpt, past, call->app->site, &out, &err));

	if (good && excerpt->unmet)
		good = fail(&err, ERR_USAGE, _("The black box holds no value of %s in that time"),
			    excerpt->unmet);
	good = good && disk_write(path, kind, &out, &err);
	buffer_free(&out);
	if (!good)
		return call_error(call, &err);
	report(call, excerpt, path);
	return STATUS_OK;
}

static int run(struct call *call)
{
	struct list words = { 0 };
	struct excerpt excerpt = { .until = FOREVER,
				   .words = &words,
				   .anonymous = options_bool(&call->flags, "anonymous") };

	if (!call_time_flag(call, "since", &excerpt.since) ||
	    !call_time_flag(call, "until", &excerpt.until))
		return STATUS_USAGE;
	if (excerpt.until < excerpt.since)
		return call_fail(call, STATUS_USAGE, _("--until is before --since"));
	struct past *past = call_past(call);

	if (!past)
		return STATUS_USAGE;
	for (int i = 1; i < call->argc; i++)
		list_add(&words, call->argv[i]);
	char *path = typed_path(call->argv[0]);
	int status = cut(call, &excerpt, past, path);

	free(path);
	excerpt_free(&excerpt);
	list_free(&words, NULL);
	past_close(past);
	return status;
}

static const struct option_def flags[] = {
	{ .name = "since", .help = N_("Only from this time on, or this long ago"), .hint = "TIME" },
	{ .name = "until", .help = N_("Only up to this time, or this long ago"), .hint = "TIME" },
	{ .name = "anonymous", .help = N_("Leave out people's names"), .spec.type = SPEC_BOOL },
	{ 0 },
};

static const struct command evidence_command = {
	.name = "evidence",
	.usage = "FILE [DEVICE...]",
	.help = N_("Cut a period out of the black box, as a capture or as an .html page"),
	.example = "evidence trip.html lift-1 --since 01:30 --until 02:30",
	.group = GROUP_DEBUG,
	.least = 1,
	.most = ANY_NUMBER,
	.flags = flags,
	.complete = complete_file_then_devices,
	.run = run,
};
REGISTER(commands, evidence_command);
