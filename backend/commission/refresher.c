#include "backend/commission/refresher.h"

#include <stdlib.h>
#include <string.h>

#define TICK 50
#define GAP 200
#define GAP_ON_A_BROKER SECOND
/* A question that gets no answer holds up a write behind it. */
#define ANSWER_WAIT (3 * SECOND)

struct refresh {
	struct device *device;
	char *name; /* NULL for the live values */
	int64_t next;
	struct request *request;
};

static void answered(struct request *request)
{
	struct refresh *refresh = request->data;

	if (refresh) {
		refresh->request = NULL;
		refresh->next = loop_now(request->site->loop) +
				(link_is_broker(request->device->link) ? GAP_ON_A_BROKER : GAP);
	}
	request_free(request);
}

static void tick(void *context)
{
	struct refresher *refresher = context;
	struct loop *loop = ((struct refresh *)refresher->questions.items[0])->device->site->loop;

	LIST_EACH (&refresher->questions, struct refresh, refresh) {
		struct device *device = refresh->device;

		if (refresh->request || loop_now(loop) < refresh->next || device->gone ||
		    device->site->replaying)
			continue;
		refresh->request = request_new_get(device, !!refresh->name, &refresh->name, NULL);
		if (!refresh->request)
			continue;
		refresh->request->timeout = ANSWER_WAIT;
		refresh->request->data = refresh;
		request_submit(refresh->request, answered);
	}
	timer_start(&refresher->timer, loop, TICK, tick, refresher);
}

void refresher_add(struct refresher *refresher, struct list_row *row)
{
	const struct point_def *def = device_point(row->device, row->point);
	bool named = def && (def->flags & POINT_NOT_LIVE ||
			     (def == row->device->kind->other_points && !row_point(row)));

	if (row->reference)
		refresher_add(refresher, row->reference);
	if (!*row->point)
		return;
	LIST_EACH (&refresher->questions, struct refresh, known)
		if (known->device == row->device &&
		    (named ? known->name && !strcmp(known->name, row->point) : !known->name))
			return;
	struct refresh *refresh = xcalloc(1, sizeof *refresh);

	refresh->device = row->device;
	xreplace(&refresh->name, named ? row->point : NULL);
	list_add(&refresher->questions, refresh);
	timer_start(&refresher->timer, row->device->site->loop, 0, tick, refresher);
}

void refresher_stop(struct refresher *refresher)
{
	timer_stop(&refresher->timer);
	LIST_EACH (&refresher->questions, struct refresh, refresh) {
		if (refresh->request)
			refresh->request->data = NULL;
		free(refresh->name);
	}
	list_free(&refresher->questions, free);
}

int64_t refresher_patience(const struct device *device, int64_t patience)
{
	return MAX(patience, 2 * device->period);
}
