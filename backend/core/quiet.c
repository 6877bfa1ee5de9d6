#include "backend/core/quiet.h"

#include <stdlib.h>

#include "backend/core/filters.h"

struct dropped {
	struct link *link;
	char *filter;
};

static void drop_filters(struct quiet *quiet, struct link *link)
{
	LIST_EACH (&link->extra_filters, char, filter)
		list_add(&quiet->filters,
			 xmemdup(&(struct dropped){ link, filter }, sizeof(struct dropped)));
	list_free(&link->extra_filters, NULL);
	link_resubscribe(link);
}

void quiet_unpin(struct site *site)
{
	LIST_EACH (&site->devices, struct device, device)
		device->pinned &= device->name != NULL;
}

void quiet_begin(struct quiet *quiet, struct site *site)
{
	if (site->quiet || site_in_motion(site, NULL))
		return;
	site->quiet = quiet->begun = true;
	quiet_unpin(site);
	LIST_EACH (&site->devices, struct device, device)
		device->wanted_until = 0;
	LIST_EACH (&site->links, struct link, link) {
		drop_filters(quiet, link);
		if (link_is_serial(link))
			link_stop(link);
	}
}

void quiet_end(struct quiet *quiet, struct site *site)
{
	site->quiet = false;
	LIST_EACH (&quiet->filters, struct dropped, dropped)
		link_subscribe(dropped->link, dropped->filter, NULL);
	quiet_free(quiet);
	LIST_EACH (&site->links, struct link, link)
		link_resubscribe(link);
	/* A password that was refused is not tried again unasked, since that may lock an account.
	 */
	LIST_EACH (&site->links, struct link, link)
		if (link->state == LINK_IDLE || (link->halted && !link->refused))
			link_start(link);
}

void quiet_free(struct quiet *quiet)
{
	LIST_EACH (&quiet->filters, struct dropped, dropped)
		free(dropped->filter);
	list_free(&quiet->filters, free);
	quiet->begun = false;
}
