/* `doctor`: says at which step the way to a device fails, and why. */
#include <stdlib.h>

#include "backend/core/bus.h"
#include "backend/link/diagnosis.h"
#include "backend/loop/task.h"
#include "backend/site/select.h"
#include "backend/util/text.h"
#include "tui/commands/command.h"

static const struct {
	const char *name, *label;
} steps[] = {
	[STEP_LOOKUP] = { "lookup", N_("name lookup") },
	[STEP_CONNECT] = { "connect", N_("connection") },
	[STEP_TLS] = { "tls", N_("TLS") },
	[STEP_LOGIN] = { "login", N_("login") },
	[STEP_SUBSCRIBE] = { "subscribe", N_("subscription") },
	[STEP_ANSWER] = { "answer", N_("first answer") },
};

static const struct {
	const char *name, *label;
} verdicts[] = {
	[VERDICT_PASS] = { "pass", N_("ok") },
	[VERDICT_FAIL] = { "fail", N_("FAILED") },
	[VERDICT_SKIP] = { "skip", N_("not tried") },
};

static void add_padded(struct buffer *out, const char *text, int width)
{
	buffer_printf(out, "%s%*s", text, MAX(width - text_width(text), 1), "");
}

static void add_line(struct buffer *page, enum link_step step, enum verdict verdict,
		     const struct buffer *text)
{
	buffer_add_text(page, "\n  ");
	add_padded(page, _(steps[step].label), 14);
	add_padded(page, _(verdicts[verdict].label), text->length ? 8 : 0);
	/* Escaped here, so that a device's text cannot start a line of its own. */
	text_escape(page, buffer_text(text), text->length);
}

static void add_row(struct call *call, const struct diagnosis *diagnosis, enum link_step step,
		    enum verdict verdict, const struct buffer *text)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, "step", steps[step].name);
	cJSON_AddStringToObject(row, "result", verdicts[verdict].name);
	cJSON_AddStringToObject(row, "text", buffer_text(text));
	call_row(call, diagnosis->device, row);
}

static void report(struct call *call, const struct diagnosis *diagnosis, struct buffer *page)
{
	buffer_join(page, "\n\n", device_label(diagnosis->device));
	if (diagnosis->device->name || diagnosis->device != diagnosis->device->link->device)
		buffer_printf(page, " (%s)", diagnosis->device->link->url);
	for (enum link_step step = STEP_LOOKUP; step <= STEP_ANSWER; step++) {
		struct buffer text = { 0 };
		enum verdict verdict;

		if (diagnosis_step(diagnosis, step, &verdict, &text)) {
			add_line(page, step, verdict, &text);
			if (options_bool(&call->flags, "json") && !call->app->console)
				add_row(call, diagnosis, step, verdict, &text);
		}
		buffer_free(&text);
	}
}

static void wake(void *call)
{
	task_wake(((struct call *)call)->task);
}

static void await(struct call *call, struct diagnosis *diagnoses, size_t count)
{
	for (size_t i = 0; i < count; i++)
		while (!diagnoses[i].done) {
			call_progress(call, count > 1 ? (double)i / (double)count : -1,
				      _("Examining %s"), device_label(diagnoses[i].device));
			if (call->cancelled)
				diagnosis_cancel(&diagnoses[i]);
			if (!diagnoses[i].done)
				task_wait(FOREVER);
		}
}

/* All are examined side by side. The status is that of the first that fails. */
static int examine(struct call *call, const struct list *devices)
{
	struct diagnosis *diagnoses = xcalloc(devices->count, sizeof *diagnoses);
	struct buffer page = { 0 };
	int status = STATUS_OK;

	for (size_t i = 0; i < devices->count; i++) {
		diagnoses[i] = (struct diagnosis){ .device = devices->items[i],
						   .timeout = call_timeout(call, 10 * SECOND),
						   .ended = wake,
						   .context = call };
		diagnosis_start(&diagnoses[i]);
	}
	await(call, diagnoses, devices->count);
	for (size_t i = 0; i < devices->count; i++) {
		if (!call->cancelled)
			report(call, &diagnoses[i], &page);
		status = status ? status : outcome_status(diagnoses[i].outcome);
		diagnosis_free(&diagnoses[i]);
	}
	if (page.length && (!options_bool(&call->flags, "json") || call->app->console))
		call_say(call, "%s", page.data);
	buffer_free(&page);
	free(diagnoses);
	return status;
}

/* Only its devices can show that a bus answers. */
static void add_link(struct list *devices, struct link *link)
{
	if (!link_is_bus(link))
		list_add(devices, link->device);
	else
		LIST_EACH (&link->site->devices, struct device, device)
			if (device->link == link)
				list_add(devices, device);
}

/* A broker's name or URL means the broker itself, not the devices behind it. */
static bool choose(struct call *call, struct list *devices)
{
	const char *word = call->argc ? call->argv[0] : NULL;
	struct error err = { 0 };

	if (word && site_is_pattern(word))
		return call_select(call, word, false, devices);
	if (word && !site_select(call->site, word, 0, devices, &err)) {
		call_error(call, &err);
		return false;
	}
	if (word)
		return true;
	if (call->selected)
		list_add(devices, call->selected);
	else
		LIST_EACH (&call->site->links, struct link, each)
			add_link(devices, each);
	return true;
}

static int run(struct call *call)
{
	struct list devices = { 0 };
	int status = STATUS_USAGE;

	if (call->site->replaying)
		return call_fail(call, STATUS_USAGE, _("A replay has no connection to examine."));
	if (choose(call, &devices))
		status = devices.count
				 ? examine(call, &devices)
				 : call_fail(call, STATUS_USAGE,
					     _("There is nothing to examine. Give a URL, or a site "
					       "file with -s."));
	list_free(&devices, NULL);
	return status;
}

static void complete(struct completion *completion)
{
	if (completion->argc)
		return;
	complete_devices(completion);
	LIST_EACH (&completion->site->links, struct link, link)
		if (link_is_broker(link))
			complete_offer(completion, "%s", link_label(link));
}

static const struct command doctor_command = {
	.name = "doctor",
	.usage = "[DEVICE]",
	.help = N_("Say at which step a connection fails, and why"),
	.example = "doctor mqtts://ops@broker.example.com",
	.group = GROUP_DEBUG,
	.most = 1,
	.complete = complete,
	.run = run,
};
REGISTER(commands, doctor_command);
