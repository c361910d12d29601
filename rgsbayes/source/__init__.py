"""Light on the sky, with no instrument in it."""
