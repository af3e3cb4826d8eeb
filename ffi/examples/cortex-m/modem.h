/* Stands for the modem, which a radio's processor asks for the card's files. */

#ifndef MODEM_H
#define MODEM_H

#include <simfirst.h>

enum modem_outcome { MODEM_GAVE, MODEM_ABSENT, MODEM_FAILED };

/* Gets what a reader needs from a card. */
enum modem_outcome modem_fetch(simfirst_card *card, const simfirst_need *need, simfirst_buffer *answer);

/* Tells the card that a REFRESH is welcome. */
void modem_offer_refresh(simfirst_card *card);

/* Asks the card for a proactive command and answers it. Says whether it had one. */
bool modem_poll(simfirst_card *card, simfirst_buffer *command);

#endif
