"""The results of a suite: how they are collected, stored, merged, ranked and tabulated."""
