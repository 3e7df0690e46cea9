using OnlineSme.Models;

namespace OnlineSme.Tests.Simulation;

/// <summary>Small models, each with true parameters, that between them use every feature of the model file.</summary>
internal static class SampleModels
{
    public static double[] PaperTruth => [1.2, 0.7];

    /// <summary>The paper's qubit over T = 5, with extra lines for its channel and record.</summary>
    public static Model Qubit(
        double dt =
            0.01, string channel = "", string record = "", string alpha = "min = 0, max = 10", string beta = "min = 0, max = 10",
        string more = "", string hamiltonian = "alpha / 2 * sigmax()") => Model.Parse(FormattableString.Invariant($$"""
        [parameters]
        alpha = { {{alpha}} }
        beta = { {{beta}} }
        {{more}}
        [system]
        hamiltonian = "{{hamiltonian}}"
        initial_state = "basis(2, 0)"
        [[channels]]
        name = "y"
        operator = "beta * sigmaz()"
        {{channel}}
        [record]
        dt = {{dt}}
        samples = {{Math.Round(5 / dt)}}
        {{record}}
        """));

    public static Model Case(string name) => Model.Parse(File.ReadAllText(Repository.Case($"{name}/model.toml")));

    public static (Model Model, double[] Theta) Named(string name) => name switch
    {
        "paper" => (Qubit(0.05), PaperTruth),
        "coarse" => (Qubit(0.5), PaperTruth),
        "strong" => (Qubit(0.5), [4, 2]),
        "late" => (Qubit(0.25, "efficiency = 0.4", "start = 0.8\ndrop_first = 2\ndrop_last = 3"), PaperTruth),
        "start" => (Qubit(0.5, "efficiency = 0.6", "timing = \"start\"\nstart = -0.7"), PaperTruth),
        "end" => (Qubit(0.5, "gain = -3\noffset = 7", "timing = \"end\"\nvalues = \"current\"\nstart = -0.7"), PaperTruth),
        "slow-end" => (Qubit(0.25, "response_time = 0.3\nefficiency = 0.7", "timing = \"end\"\nstart = 0.4"), PaperTruth),
        "smooth" =>
            (Qubit(0.25, hamiltonian: "8 * alpha * exp(-((t - 1.1) / 0.08)**2) * sigmax() + cos(3 * t) * sigmay()"), PaperTruth),
        "spike" => (Qubit(hamiltonian: "alpha * (0.2 + 400 * exp(-((t - 0.237) / 0.002)**2)) * sigmax()").With(
            new RecordFormat(0.5, 1)), PaperTruth),
        "pulses" => (Pulses(), [2, 9, 0.5, 0.2]),
        "readout" => (Readout(), [1.5, 0.8, 0.4, 2.5, 30]),
        "adc-counts" => (Case(name), [1.5e6, 2e6, 0.4, 100, -50]),
        "kerr-cavity" => (Case(name), [1, 0.5, 0.8]),
        "qutip-heterodyne" => (Case(name), [3, 1, 0.8]),
        "ramsey-pulses" => (Case(name), [2, 9, 0.5]),
        "two-qubits" => (Case(name), [1.4, 2.2, 0.3, 0.2]),
        _ => throw new ArgumentOutOfRangeException(nameof(name)),
    };

    // Edges inside bins, a pulse shorter than a bin, a gated measurement, two settings and a fitted mixed state.
    private static Model Pulses() => Model.Parse("""
        [parameters]
        detuning = { min = -6, max = 6 }
        omega = { min = 4, max = 14 }
        gamma = { min = 0, max = 1.5 }
        mixing = { min = 0, max = 0.5 }
        [definitions]
        axis = "sigmax()"
        [settings.x]
        [settings.y]
        axis = "sigmay()"
        [system]
        hamiltonian = "detuning / 2 * sigmaz() + omega / 2 * (box(0.13, 0.31) * sigmax() + 3 * box(0.82, 0.88) * axis)"
        dissipators = ["0.4 * sigmam()"]
        initial_state = "mixing * ket2dm(unit(basis(2, 0) + 1j * basis(2, 1))) + (1 - mixing) * ket2dm(basis(2, 1))"
        [[channels]]
        name = "z"
        operator = "sqrt(gamma) * (1 + box(1.03, 2)) * sigmaz()"
        [record]
        dt = 0.1
        samples = 22
        start = -0.25
        """);

    // Heterodyne with a fitted periodic phase, gain and offset, and samples before t = 0.
    private static Model Readout() => Model.Parse("""
        [parameters]
        omega = { min = 0.1, max = 6 }
        gamma = { min = 0.05, max = 4 }
        phi = { min = -3.141592653589793, max = 3.141592653589793, periodic = true }
        scale = { min = 0.5, max = 10 }
        level = { min = -100, max = 100 }
        [system]
        hamiltonian = "omega / 2 * sigmax()"
        initial_state = "basis(2, 1)"
        [[channels]]
        name = "out"
        operator = "sqrt(gamma) * sigmam()"
        detection = "heterodyne"
        efficiency = 0.8
        phase = "phi"
        gain = "scale"
        offset = "level - 4j"
        [record]
        dt = 0.2
        samples = 24
        start = -0.5
        values = "current"
        """);
}
