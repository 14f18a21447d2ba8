//! Many short lists in one allocation.

#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    len: u32,
    room: u32,
}

/// Lists by number. One that was never pushed to is empty and costs nothing.
pub struct Lists<T> {
    spans: Vec<Span>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { spans: Vec::new(), items: Vec::new() }
    }
}

impl<T: Copy> Lists<T> {
    #[inline(always)]
    pub fn get(&self, list: usize) -> &[T] {
        self.spans.get(list).map_or(&[], |span| &self.items[span.start as usize..][..span.len as usize])
    }

    /// A list that is full moves to the end, with twice the room.
    pub fn push(&mut self, list: usize, item: T) {
        if self.spans.len() <= list {
            self.spans.resize(list + 1, Span::default());
        }
        let span = &mut self.spans[list];
        if span.len == span.room {
            let (start, room) = (self.items.len(), (2 * span.room).max(1));
            assert!(start + room as usize <= u32::MAX as usize, "the lists have fewer than 2^32 items");
            self.items.extend_from_within(span.start as usize..(span.start + span.len) as usize);
            self.items.resize(start + room as usize, item);
            (span.start, span.room) = (start as u32, room);
        }
        self.items[(span.start + span.len) as usize] = item;
        span.len += 1;
    }

    /// Takes back the last push to a list.
    pub fn pop(&mut self, list: usize) -> T {
        let span = &mut self.spans[list];
        span.len -= 1;
        self.items[(span.start + span.len) as usize]
    }

    /// Lays the lists out in order, with no room between them.
    pub fn pack(&mut self) {
        let mut items = Vec::with_capacity(self.spans.iter().map(|span| span.len as usize).sum());
        for span in &mut self.spans {
            let start = items.len() as u32;
            items.extend_from_slice(&self.items[span.start as usize..][..span.len as usize]);
            (span.start, span.room) = (start, span.len);
        }
        self.items = items;
    }
}

#[test]
fn lists_keep_their_items_as_they_move() {
    let (mut lists, mut expected) = (Lists::default(), vec![Vec::new(); 8]);
    for step in 0..500_usize {
        let list = step * step % 7;
        if let Some(last) = expected[list].pop_if(|_| step % 5 == 4) {
            assert_eq!(lists.pop(list), last);
        } else {
            lists.push(list, step);
            expected[list].push(step);
        }
        if step % 97 == 0 {
            lists.pack();
        }
        assert!(expected.iter().enumerate().all(|(list, items)| lists.get(list) == items));
    }
}
