# GridSD: a message to a cell, delivered to whichever head looks after that cell.
uint32 cell           # from 1, row by row; 0 is the base
Advert[] adverts
Search[] searches
Finding[] findings
Progress[] reports
Detection[] detections
EventStatus[] events
bool asking           # the reader is to answer with what it knows of the events
Order[] orders        # to be transmitted in that cell
Receipt[] receipts    # likewise
