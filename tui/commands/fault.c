#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "backend/loop/errand.h"
#include "backend/loop/task.h"
#include "backend/sim/demo.h"
#include "backend/util/text.h"
#include "tui/commands/command.h"

static void wake(void *task, UNUSED short revents)
{
	task_wake(task);
}

/* NULL if the demo does not answer. */
static cJSON *ask_demo(struct call *call, int fd, const char *line)
{
	int64_t deadline = loop_now(call->app->loop) + call_timeout(call, 10 * SECOND);
	char answer[4096];
	ssize_t length = -1;

	if (send(fd, line, strlen(line), 0) < 0)
		return NULL;
	loop_watch(call->app->loop, fd, POLLIN, wake, call->task);
	while (length < 0 && loop_now(call->app->loop) < deadline &&
	       call_wait(call, deadline - loop_now(call->app->loop)))
		length = recv(fd, answer, sizeof answer, 0);
	loop_unwatch(call->app->loop, fd);
	return length > 0 ? json_parse(answer, length, NULL) : NULL;
}

static void list_troubles(struct call *call, const cJSON *states)
{
	for (const struct demo_trouble *trouble = demo_troubles; trouble->name; trouble++) {
		cJSON *row = cJSON_CreateObject();

		cJSON_AddStringToObject(row, N_("trouble"), trouble->name);
		cJSON_AddStringToObject(row, N_("state"),
					cJSON_IsTrue(json_get(states, trouble->name)) ? "on"
										      : "off");
		cJSON_AddStringToObject(row, N_("where"),
					trouble->device ? trouble->device : "main");
		cJSON_AddStringToObject(row, N_("meaning"), _(trouble->help));
		call_row(call, NULL, row);
	}
	call_say(
		call, "%s",
		_("`fault NAME` starts one, `fault NAME off` ends it, and `fault clear` ends all.\n"
		  "`fault input 3 on` trips a sensor on the relay board."));
}

/* A broker marks a message as retained only for a client that subscribes afterwards. */
static void subscribe_again(struct site *site)
{
	LIST_EACH (&site->links, struct link, link) {
		if (!link_is_broker(link) || link->state != LINK_UP || !link->name ||
		    strcmp(link->name, "main"))
			continue;
		link_stop(link);
		link_start(link);
	}
}

static void confirm(struct call *call, const char *line, const cJSON *states)
{
	const struct demo_trouble *trouble = demo_trouble_find(call->argv[0]);

	if (!trouble) {
		call_say(call, _("Done: %s"), line);
	} else if (!cJSON_IsTrue(json_get(states, trouble->name))) {
		call_say(call, _("%s is over"), trouble->name);
	} else {
		call_say(call, _("%s is on. `fault %s off` ends it"), trouble->name, trouble->name);
		if (trouble->fault && !strcmp(trouble->fault, "retained"))
			subscribe_again(call->site);
	}
}

struct approach {
	char *site_file;
	int fd;
};

static void approach_run(void *data)
{
	struct approach *approach = data;

	approach->fd = demo_socket(approach->site_file, false);
}

static void approach_free(void *data)
{
	struct approach *approach = data;

	if (approach->fd >= 0)
		close(approach->fd);
	free(approach->site_file);
	free(approach);
}

/* The socket lies beside the site file, on a disk that may be slow. Returns it, or -1. */
static int reach_demo(const char *site_file)
{
	static const struct errand errand = { .work = approach_run, .release = approach_free };
	struct approach *approach = xcalloc(1, sizeof *approach);

	*approach = (struct approach){ xstrdup(site_file), -1 };
	if (!errand_run(&errand, approach))
		return -1;
	int fd = approach->fd;

	approach->fd = -1;
	approach_free(approach);
	return fd;
}

static int run_fault(struct call *call)
{
	const char *site_file = options_given(&call->app->flags, "site");
	int fd = site_file && call->site->simulated ? reach_demo(site_file) : -1;
	struct buffer line = { 0 };
	int status = STATUS_OK;

	if (fd < 0)
		return call_fail(
			call, STATUS_USAGE, "%s",
			_("Troubles can be injected only into the demo: run `fieldcon demo`"));
	for (int i = 0; i < call->argc; i++)
		buffer_join(&line, " ", call->argv[i]);
	cJSON *answer = ask_demo(call, fd, buffer_text(&line));

	if (!answer)
		status = call_fail(call, STATUS_UNKNOWN, "%s",
				   _("The demo does not answer. Quit, and start it again"));
	else if (json_string(answer, "error"))
		status = call_fail(call, STATUS_USAGE, "%s", json_string(answer, "error"));
	else if (line.length)
		confirm(call, line.data, json_get(answer, "troubles"));
	else
		list_troubles(call, json_get(answer, "troubles"));
	cJSON_Delete(answer);
	buffer_free(&line);
	close(fd);
	return status;
}

static void offer_choices(struct completion *completion, const char *form)
{
	struct list words = { 0 };

	if (form && strchr(form, '|'))
		sim_split(form, "|", &words);
	LIST_EACH (&words, char, word)
		complete_offer(completion, "%s", word);
	list_free(&words, free);
}

/* Completes what follows a device's name. */
static void complete_for_kind(struct completion *completion, const struct sim_kind *kind, int count,
			      char **words)
{
	const struct sim_control *control = count ? sim_control_find(kind, words[0]) : NULL;
	struct list faults = { 0 };

	if (count == 1 && !control)
		offer_choices(completion, "on|off");
	if (control && count <= SIM_CONTROL_ARGS)
		offer_choices(completion, control->forms[count - 1]);
	if (count)
		return;
	for (control = kind->controls; control->name; control++)
		complete_offer(completion, "%s", control->name);
	sim_kind_faults(kind, &faults);
	LIST_EACH (&faults, const struct sim_fault, fault)
		complete_offer(completion, "%s", fault->name);
	list_free(&faults, NULL);
}

static void complete_first(struct completion *completion)
{
	for (const struct demo_trouble *trouble = demo_troubles; trouble->name; trouble++)
		complete_offer(completion, "%s", trouble->name);
	for (const struct demo_device *device = demo_devices; device->name; device++)
		complete_offer(completion, "%s", device->name);
	offer_choices(completion, "clear|input|door");
}

static void complete_fault(struct completion *completion)
{
	char **words = completion->argv;

	if (!completion->argc) {
		complete_first(completion);
		return;
	}
	if (completion->argc == 1 && demo_trouble_find(words[0]))
		offer_choices(completion, "on|off");
	for (const struct demo_device *device = demo_devices; device->name; device++) {
		const struct sim_kind *kind = sim_kind_find(device->kind, NULL);
		bool named = !strcmp(device->name, words[0]);

		if (kind && (named || sim_control_find(kind, words[0]))) {
			complete_for_kind(completion, kind, completion->argc - named,
					  words + named);
			return;
		}
	}
}

static const struct command fault_command = {
	.name = "fault",
	.usage = "[TROUBLE [on|off]|clear|[DEVICE] CONTROL...]",
	.help = N_("List or inject troubles in the demo site"),
	.example = "fault crossed-wire",
	.group = GROUP_PRACTICE,
	.most = SIM_CONTROL_ARGS + 2,
	.complete = complete_fault,
	.run = run_fault,
};
REGISTER(commands, fault_command);
