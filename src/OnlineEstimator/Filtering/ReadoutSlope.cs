namespace OnlineSme.Filtering;

/// <summary>A fitted gain or offset moves one column's u at the rate Shift + Stretch u.</summary>
internal readonly record struct ReadoutSlope(int Parameter, int Column, double Shift, double Stretch);
