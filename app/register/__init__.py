"""Operations on the register of standards and customers' items, shared by the terminal and the window."""
