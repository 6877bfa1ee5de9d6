/* --record as a service, and the commands that write captures. */
#include "tui/commands/record.h"

#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/monitor/traffic.h"
#include "backend/store/capture.h"
#include "backend/store/recorder.h"
#include "backend/util/file.h"
#include "backend/util/surroundings.h"
#include "tui/commands/blackbox.h"

enum {
	DEFAULT_MIB = 64
};

static struct recorder *recorder;

bool record_running(void)
{
	return recorder_running(recorder);
}

bool record_covers(const char *name)
{
	char *path = file_resolve(name, NULL);
	bool same = record_running() && !strcmp(path, recorder_path(recorder));

	free(path);
	return same;
}

struct recorder *record_open(const struct app *app, const char *name, struct error *err)
{
	const char *given = options_given(&app->flags, "record-size");
	char *named = file_resolve(name, NULL);
	char *path = surroundings_path(named);
	struct recorder *opened = NULL;
	double mib = DEFAULT_MIB;

	if (given)
		text_to_number(given, &mib);
	if (record_covers(name))
		error_set(err, ERR_USAGE, _("Recording to %s already; :record off stops"), named);
	else
		opened = recorder_start(app->site, path, (size_t)(mib * (1 << 20)), err);
	free(named);
	free(path);
	return opened;
}

static bool begin(struct app *app, const char *name, struct error *err)
{
	static bool opening;

	if (opening)
		return fail(err, ERR_USAGE, _("Another recording is still being opened"));
	opening = true;
	recorder = record_open(app, name, err);
	opening = false;
	return recorder;
}

/* The recorder is let go first, since other commands run while it closes. */
static bool end(struct error *err)
{
	struct recorder *ending = recorder;

	recorder = NULL;
	return !ending || recorder_stop(ending, err);
}

static bool start(struct app *app, struct error *err)
{
	const char *path = options_given(&app->flags, "record");

	return !path || begin(app, path, err);
}

static void stop(struct app *app)
{
	struct error err;

	if (end(&err))
		return;
	app_farewell(app, _("The capture is incomplete. %s"), err.text);
}

static const struct service record_service = {
	.name = "record", .order = 30, .start = start, .stop = stop
};
REGISTER(services, record_service);

static int stop_recording(struct call *call)
{
	struct error err;

	if (!recorder)
		return call_fail(call, STATUS_USAGE,
				 _("Nothing is being recorded; :record FILE starts"));

	char *path = xstrdup(recorder_path(recorder));
	unsigned long frames = recorder_frames(recorder);
	bool whole = end(&err);

	if (whole)
		call_say(call, _("Recorded %lu frames in %s"), frames, path);
	free(path);
	return whole ? STATUS_OK
		     : call_fail(call, STATUS_FAILED, _("The capture is incomplete. %s"), err.text);
}

static int run_record(struct call *call)
{
	struct error err;

	if (call->argc && !strcmp(call->argv[0], "off"))
		return stop_recording(call);
	if (call->site->replaying)
		return call_fail(
			call, STATUS_USAGE,
			_("A replay cannot be recorded; :save-traffic saves a part of one"));
	/* One that stopped by itself has raised its alarm already. */
	if (call->argc && !recorder_running(recorder))
		end(NULL);
	if (recorder_running(recorder))
		return call_fail(call, STATUS_USAGE,
				 _("Recording to %s already; :record off stops"),
				 recorder_path(recorder));
	if (!call->argc)
		return call_fail(call, STATUS_USAGE,
				 _("Nothing is being recorded; :record FILE starts"));
	if (!begin(call->app, call->argv[0], &err))
		return call_error(call, &err);
	call_say(call, _("Recording to %s"), recorder_path(recorder));
	return STATUS_OK;
}

static void complete_record(struct completion *completion)
{
	if (recorder_running(recorder))
		complete_offer(completion, "off");
	else
		complete_files(completion);
}

static const struct command record_command = {
	.name = "record",
	.usage = "FILE|off",
	.help = N_("Start or stop writing every frame to a capture"),
	.example = "record night.jsonl",
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY,
	.most = 1,
	.complete = complete_record,
	.run = run_record,
};
REGISTER(commands, record_command);

/* What the ring has lost is in the black box, if there is one. */
static size_t capture_with_state(struct site *site, struct buffer *text)
{
	struct list entries = { 0 };

	traffic_list(site, &entries);
	for (size_t i = 0; i < entries.count; i++)
		entries.items[i] = traffic_entry_copy(entries.items[i]);
	const struct traffic_entry *first = entries.count ? entries.items[0] : NULL;
	struct past *past = first && first->id > 1 ? blackbox_open(NULL, NULL, NULL) : NULL;
	struct past_player *player = past ? past_player_new(past) : NULL;
	bool known = player && past_player_seek(player, first->frame.wall - 1, 0, NULL);
	size_t frames =
		capture_from_traffic(site, &entries, known ? past_player_site(player) : NULL, text);

	past_player_free(player);
	past_close(past);
	list_free(&entries, traffic_entry_free);
	return frames;
}

static int run_save_traffic(struct call *call)
{
	char *path = file_resolve(call->argv[0], NULL);
	struct buffer text = { 0 };
	size_t frames = capture_with_state(call->site, &text);
	struct error err;
	int status = STATUS_OK;

	if (recorder_running(recorder) && !strcmp(path, recorder_path(recorder)))
		status = call_fail(call, STATUS_USAGE,
				   _("Recording to %s already; :record off stops"), path);
	else if (disk_write(path, &capture_file, &text, &err))
		call_say(call, _("Saved %zu frames in %s"), frames, path);
	else
		status = call_error(call, &err);
	buffer_free(&text);
	free(path);
	return status;
}

static const struct command save_traffic_command = {
	.name = "save-traffic",
	.usage = "FILE",
	.help = N_("Save the frames that have already scrolled by as a capture"),
	.example = "save-traffic fault.jsonl",
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY,
	.least = 1,
	.most = 1,
	.complete = complete_files,
	.run = run_save_traffic,
};
REGISTER(commands, save_traffic_command);
