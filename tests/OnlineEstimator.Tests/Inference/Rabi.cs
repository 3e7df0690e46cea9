namespace OnlineSme.Tests.Inference;

/// <summary>A Rabi qubit whose model can be varied line by line.</summary>
internal static class Rabi
{
    public const string Known = "efficiency = 0.4";

    public static double[] True => [4, 0.25];

    public static string Text(
        string parameters = "",
        string channel = Known,
        string tables = "",
        string state = "basis(2, 0)",
        string omega = "min = 1, max = 10",
        string gamma = "min = 0.02, max = 2") => $$"""
        [parameters]
        omega = { {{omega}} }
        gamma = { {{gamma}} }
        {{parameters}}
        [system]
        hamiltonian = "omega / 2 * sigmax()"
        initial_state = "{{state}}"
        [[channels]]
        operator = "sqrt(gamma) * sigmaz()"
        {{channel}}
        [record]
        dt = 0.1
        samples = 50
        {{tables}}
        """;

    public static double[][] Shots(int count, ulong seed, string? text = null) =>
        Experiments.Simulate(text ?? Text(), True, count, seed);

    public static Estimator Run(string text, IEnumerable<double[]> shots) => new Estimator(Experiments.Prepare(text)).Feed(shots);
}
