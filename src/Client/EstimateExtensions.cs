using OnlineSme.V1;

namespace OnlineSme.Client;

/// <summary>Conveniences for reading estimates.</summary>
public static class EstimateExtensions
{
    /// <summary>The parameter of that name. Its value means something only if the estimate is <c>Usable</c>.</summary>
    /// <exception cref="KeyNotFoundException">The model has no such parameter.</exception>
    public static ParameterEstimate Parameter(this Estimate estimate, string name) =>
        estimate.Parameters.FirstOrDefault(parameter => parameter.Name == name) ?? throw new KeyNotFoundException(
            $"There is no parameter '{name}', only {string.Join(", ", estimate.Parameters.Select(known => known.Name))}.");
}
