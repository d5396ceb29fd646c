package lrcd.client;

import java.util.Collections;
import java.util.Iterator;
import lrcd.v1.ListObjectsRequest;
import lrcd.v1.ListedObject;
import lrcd.v1.ObjectServiceGrpc;

/** Asks for a page of a vault's objects only when the one before is used up. */
final class Listing implements Source<ListedObject> {
  private final LrcdClient client;
  private ListObjectsRequest nextPage;
  private Iterator<ListedObject> rest = Collections.emptyIterator();

  Listing(LrcdClient client, ListObjectsRequest first) {
    this.client = client;
    this.nextPage = first;
  }

  @Override
  public ListedObject next() throws CallException {
    while (!rest.hasNext() && nextPage != null) {
      var page = client.call(ObjectServiceGrpc.getListObjectsMethod(), nextPage);
      String token = page.getNextPageToken();
      rest = page.getObjectsList().iterator();
      nextPage = token.isEmpty() ? null : nextPage.toBuilder().setPageToken(token).build();
    }
    return rest.hasNext() ? rest.next() : null;
  }
}
