/* A pattern reaches only the devices behind a broker that have spoken. This says so. */
#include <stdlib.h>
#include <string.h>

#include "backend/site/select.h"
#include "tui/commands/command.h"

void call_remark(struct call *call, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);

	va_end(args);
	(call->app->console ? call->output->text : call->output->error)(call, text);
	free(text);
}

/* One such as lift-* fits only names, and all of those are known. */
static bool may_fit_an_id(const char *pattern)
{
	size_t fixed = strcspn(pattern, "*?[");

	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct kind *const *kind = (*driver)->kinds; kind && *kind; kind++) {
			const char *form = (*kind)->id_form;

			if (form && !strncmp(pattern, form, MIN(fixed, strcspn(form, ":") + 1)))
				return true;
		}
	return false;
}

void call_note_heard(struct call *call, const char *word, const struct list *devices)
{
	const struct site *site = call->site;
	int64_t listened = -1;
	size_t heard = 0;

	if (!word || site->replaying || !site_is_pattern(word) || !may_fit_an_id(word))
		return;
	LIST_EACH (&site->links, const struct link, link)
		if (link_is_broker(link) && link->state == LINK_UP)
			listened = MAX(listened, loop_now(site->loop) - link->since);
	LIST_EACH (devices, const struct device, device)
		heard += device->heard != 0;
	if (listened < 0)
		return;
	call_remark(
		call,
		heard == 1
			? _("%s: heard %zu device in %s, and others may exist. Name them in a site file, or give --listen TIME.")
			: _("%s: heard %zu devices in %s, and others may exist. Name them in a site file, or give --listen TIME."),
		word, heard, clock_age(listened).text);
}
